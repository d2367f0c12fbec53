"""An alert, as every output shows it."""

import hashlib

import msgspec

from streammon.core.unix_time import utc_datetime

# These concern the whole monitor, and have its name as their `stream`.
MONITOR, MONITOR_KINDS = "streammon", ("source_missing", "delivery_failed", "storage_full", "storage_failed")
WATCHDOG_KINDS = ("stream_lost", "overload", "name_clash", "look_back_short")
TECHNICAL_KINDS = ("signal_quality", *WATCHDOG_KINDS, *MONITOR_KINDS)
PRIORITIES = ("low", "medium", "high")
VERDICTS = ("true", "false", "unsure")


class Evidence(msgspec.Struct, frozen=True):
    measure: str
    channel: str
    value: float
    baseline: float
    deviation: float  # signed, in standard deviations: of the baseline, or of a test's surrogates


class Alert(msgspec.Struct, frozen=True, kw_only=True):
    """One state of an alert. Later states keep the `id`."""

    id: str
    stream: str
    channels: tuple[str, ...]
    kind: str
    priority: str
    onset_s: float
    raised_s: float
    ended_s: float | None = None
    time: str | None
    acknowledged: bool = False
    escalated: bool = False
    verdict: str | None = None  # a person's: one of VERDICTS
    summary: str
    evidence: tuple[Evidence, ...]


def alert_id(stream: str, kind: str, raised_s: float, signal: bytes) -> str:
    """Equal for equal samples. `signal` tells apart two recordings that alert at the same second."""
    return hashlib.blake2b(f"{stream} {kind} {raised_s:.3f} ".encode() + signal, digest_size=8).hexdigest()


def rfc3339(unix_time: float) -> str:
    moment = utc_datetime(round(unix_time, 3))
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
