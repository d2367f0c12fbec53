"""This machine's time of day. A recording's clock has no zone, and is taken for this one."""

import time
from datetime import UTC, datetime, timedelta, timezone

from streammon.core.unix_time import utc_datetime

# Windows knows no time zone outside these.
_EARLIEST, _LATEST = 2 * 86_400, 32_000_000_000


def local_datetime(unix_time: float) -> datetime:
    local = _local(unix_time)
    return utc_datetime(unix_time).astimezone(timezone(timedelta(seconds=local.tm_gmtoff), local.tm_zone))


def from_local_clock(reading: datetime) -> float:
    """The Unix time at which this machine's clock read so. A zone of the reading's own is passed over."""
    as_if_utc = unix_time = reading.replace(tzinfo=UTC).timestamp()
    for _ in range(2):  # the first guess may lie beyond a change of the clocks
        unix_time = as_if_utc - utc_offset_s(unix_time)
    return unix_time


def utc_offset_s(unix_time: float) -> int:
    return _local(unix_time).tm_gmtoff


def _local(unix_time: float) -> time.struct_time:
    return time.localtime(min(max(unix_time, _EARLIEST), _LATEST))
