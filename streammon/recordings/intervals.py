"""Lists of RR intervals. As in the monitor, they are a series with one sample a beat."""

import re
from pathlib import Path

import numpy as np

from streammon.arrays import Floats
from streammon.errors import InputError
from streammon.recordings.source import Channel, Source

_NAMED = re.compile(r"(?<![a-z])(r[-_ ]?ri?|nni?|ibi)(?![a-z])|interval|tachogram|hrv", re.I)
_USUAL_S = (0.25, 2.5)
_SAMPLE = 10_000


def are_named_intervals(path: Path, source: Source) -> bool:
    named = any(_NAMED.search(text) for text in (path.name, source.channels[0].name))
    if not (named and could_be_intervals(source)):
        return False
    # With a time for each beat they seem to have a rate. With another rate, they were resampled.
    rate, first = source.channels[0].rate, source.read([0], 0, min(source.channels[0].length, _SAMPLE))
    return bool(
        rate is None
        or 0.7 < rate * np.nanmedian(first) / (_per_second(first, source.channels[0].unit) or 1) < 1.3
    )


def could_be_intervals(source: Source) -> bool:
    if len(source.channels) != 1 or source.channels[0].unit not in ("", "s", "ms"):
        return False
    first = source.read([0], 0, min(source.channels[0].length, _SAMPLE))
    return _per_second(first, source.channels[0].unit) is not None


def as_intervals(path: Path, source: Source, chosen: int) -> tuple[Source, Floats]:
    """The intervals in seconds, at a rate of 1, and the time of each beat."""
    channel = source.channels[chosen]
    values = source.read([chosen], 0, channel.length)
    if (per_second := _per_second(values, channel.unit)) is None:
        raise InputError(f"{path} does not hold RR intervals: they are positive, and mostly 0.25 to 2.5 s")
    values = np.where(values > 0, values / per_second, np.nan)
    beats_s = np.cumsum(np.append(0.0, np.nan_to_num(values, nan=float(np.nanmedian(values)))))
    note = f"read as {len(values)} RR intervals in {'seconds' if per_second == 1 else 'milliseconds'}"
    intervals = Channel(channel.name or "RR intervals", "s", 1.0, len(values), "other")
    return Source([intervals], lambda _, start, end: values[start:end], notes=[note]), beats_s


def _per_second(values: Floats, unit: str) -> int | None:
    values = values[~np.isnan(values)]
    if not len(values) or values.min() < 0:
        return None
    scales = {"s": (1,), "ms": (1000,)}.get(unit, (1, 1000))
    return next((scale for scale in scales if _USUAL_S[0] <= np.median(values) / scale <= _USUAL_S[1]), None)
