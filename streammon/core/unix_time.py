"""Unix times as dates."""

from datetime import UTC, datetime, timedelta


def utc_datetime(unix_time: float) -> datetime:
    """Also before 1970, where anonymised recordings often begin, and `fromtimestamp` fails on Windows."""
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=unix_time)
