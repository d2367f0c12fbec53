"""Lists of RR intervals. As in the monitor, they are a series with one sample a beat."""

import re
from pathlib import Path

import numpy as np

from streammon.core.arrays import Floats
from streammon.core.channels import infer_kind, names_an_electrode
from streammon.core.errors import InputError
from streammon.recordings.source import RecordedChannel, RecordingSource
from streammon.recordings.tables.names import SECONDS
from streammon.recordings.timeline import LONGEST_GAP_S

_NAMED = re.compile(r"(?<![a-z])(r[-_ ]?ri?|nni?|ibi)(?![a-z])|interval|tachogram|hrv", re.I)
_IN_SAMPLES = re.compile(r"(?<![a-z])(samp(le)?s?|smp|ticks|points|pts)(?![a-z])", re.I)
_ECG_RATE = 50
_USUAL_S = (0.25, 2.5)
_SAMPLE, _NEAR = 10_000, 8


def are_intervals_in_samples(source: RecordingSource) -> bool:
    name = f"{source.channels[0].name} {source.channels[0].unit}"
    return len(source.channels) == 1 and bool(_NAMED.search(name) and _IN_SAMPLES.search(name))


def are_named_intervals(path: Path, source: RecordingSource) -> bool:
    named = any(_NAMED.search(text) for text in (path.name, source.channels[0].name))
    if not (named and could_be_intervals(source)) or _names_a_waveform(source.channels[0].name):
        return False
    # With a time for each beat they seem to have a rate. With another rate, they were resampled.
    rate, first = source.channels[0].rate, source.read([0], 0, min(source.channels[0].length, _SAMPLE))
    # Intervals that were resampled so finely would hardly change: a title gave the ECG's rate.
    is_the_ecgs = bool(
        rate
        and rate >= _ECG_RATE
        and np.nanmedian(np.abs(np.diff(first[:, 0]))) > 0.002 * np.nanmedian(first)
    )
    return bool(
        rate is None
        or is_the_ecgs
        or 0.7 < rate * np.nanmedian(first) / (_per_second(first, source.channels[0].unit) or 1) < 1.3
    )


def could_be_intervals(source: RecordingSource) -> bool:
    if len(source.channels) != 1 or source.channels[0].unit not in ("", "s", "ms"):
        return False
    first = source.read([0], 0, min(source.channels[0].length, _SAMPLE))
    return _mixes_units(first) or _per_second(first, source.channels[0].unit) is not None


def as_intervals(
    path: Path, source: RecordingSource, chosen: int, rate: float | None
) -> tuple[RecordingSource, Floats]:
    """The intervals in seconds, at a rate of 1, and the time of each beat. `rate` is that of their ECG."""
    channel = source.channels[chosen]
    values, times = (
        source.stamped(chosen) if source.stamped else (source.read([chosen], 0, channel.length), None)
    )
    unit = channel.unit
    if in_samples := _IN_SAMPLES.search(f"{channel.name} {unit}"):
        if not (rate := rate or (None if source.stamped else channel.rate)):
            raise InputError(f"{path} holds RR intervals in samples; give the ECG's rate with --rate")
        values, unit = values / rate, "s"
    if _mixes_units(values):
        raise InputError(
            f"{path} holds intervals of {np.nanmin(values):g} and of {np.nanmax(values):g}: "
            "it has a thousands separator, or mixes units; save it in plain milliseconds"
        )
    if (per_second := _per_second(values, unit)) is None:
        raise InputError(f"{path} does not hold RR intervals: they are positive, and mostly 0.25 to 2.5 s")
    unit = f"samples at {rate:g} Hz" if in_samples else "seconds" if per_second == 1 else "milliseconds"
    values = np.where((values > 0) & np.isfinite(values), values / per_second, np.nan)
    notes = [f"read as {np.isfinite(values).sum()} RR intervals in {unit}"]
    notes += [note for note in source.notes if "left out" in note]
    if unusable := int(np.isnan(values).sum()):
        notes.append(f"missing, since they are no positive number: {unusable} of its intervals")
    usual_s = float(np.nanmedian(values[:, 0]))
    lengths_s = np.nan_to_num(values[:, 0], nan=usual_s)
    if times is not None and (dropouts := _dropouts(lengths_s, times)):
        places, seconds = np.array(dropouts).T
        counts = np.maximum(np.round(seconds / usual_s), 1).astype(int)
        places = np.repeat(places.astype(int), counts)
        values = np.insert(values, places, np.nan, axis=0)
        lengths_s = np.insert(lengths_s, places, np.repeat(seconds / counts, counts))
        count = f"{len(dropouts)} dropout{'s' * (len(dropouts) > 1)}"
        notes.append(f"its times show that {seconds.sum():.0f} s are missing, in {count}")
    missing = int(np.isnan(values).sum())
    intervals = RecordedChannel(channel.name or "RR intervals", "s", 1.0, len(values), "other", missing)
    source = RecordingSource([intervals], lambda _, start, end: values[start:end], notes=notes)
    return source, np.cumsum(np.append(0.0, lengths_s))


def _mixes_units(values: Floats) -> bool:
    """As when 1,020 or 1.020 among milliseconds has been read as 1.02."""
    small, large = (values >= 1) & (values < 10), (values >= 100) & (values < 1000)
    return bool((values[small] % 1).any() and large.any() and (small | large)[values > 0].all())


def _names_a_waveform(name: str) -> bool:
    is_lead = infer_kind(name) == "ecg" or names_an_electrode(name) or re.search("eeg|ppg", name, re.I)
    return bool(is_lead) and not _NAMED.search(name)


def _dropouts(lengths_s: Floats, times: Floats) -> list[tuple[int, float]]:
    """Before which interval time passed that no interval accounts for, and how much."""
    if len(times) < 3 or not np.isfinite(times).all():
        return []
    lag, beats_s = min(_NEAR, len(times) - 1), np.cumsum(lengths_s)
    ratio = np.median((times[lag:] - times[:-lag]) / (beats_s[lag:] - beats_s[:-lag]))
    scale = next((s for s in SECONDS.values() if abs(ratio * s - 1) < 0.08), None)
    if scale is None:  # they number the beats, or are of another clock
        return []
    late_s, found = (times - times[0]) * scale - beats_s, []
    # A strap sends a second's intervals together, so only a step that lasts is a dropout.
    for k in (np.flatnonzero(np.diff(late_s) > _USUAL_S[0]) + 1).tolist():
        before, after = late_s[max(k - _NEAR, 0) : k], late_s[k : k + _NEAR]
        if after.min() - before.max() > _USUAL_S[0] + np.ptp(before) / 2 and min(len(before), len(after)) > 2:
            found.append((k, lost_s := float(after.min() - before.min())))
            late_s[k:] -= lost_s
    if found and max(seconds for _, seconds in found) > LONGEST_GAP_S:
        raise InputError("the times of the RR intervals jump by over a week; split the file there")
    return found


def _per_second(values: Floats, unit: str) -> int | None:
    values = values[np.isfinite(values)]
    if not len(values) or values.min() < 0:
        return None
    scales = {"s": (1,), "ms": (1000,)}.get(unit, (1, 1000))
    return next((scale for scale in scales if _USUAL_S[0] <= np.median(values) / scale <= _USUAL_S[1]), None)
