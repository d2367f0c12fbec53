"""One patient's measures over time, with their seizures."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from streammon.alerts.regime import Segment
from streammon.core.arrays import Floats, Ints
from streammon.core.spans import Span
from streammon.detectors.dynamics.compared_measures import NAMES
from streammon.detectors.dynamics.own_precursor import AFTER_SEIZURE_S, LEAD_S, MINUTES, ROW_S, mean_of
from streammon.detectors.precursors.signs import SIGNS, STREAM_SIGNS, channel_signs, stream_signs

PAPERS_MEASURES = tuple(name for name in NAMES if name != "amplitude")
_APART = 2 * 60 * max(MINUTES) // ROW_S  # rows between two recordings, so that no window spans both


class Series(NamedTuple):
    """One unbroken recording."""

    channels: tuple[str, ...]
    measures: tuple[str, ...]
    values: Floats  # rows of `ROW_S` by channels by measures
    seizures: Sequence[Span]
    doubtful: Sequence[Span] = ()  # left out as seizures are, but not counted


def tested_measures(custom: Sequence[str]) -> tuple[str, ...]:
    """A custom measure replaces a sign of its name."""
    return tuple(dict.fromkeys((*PAPERS_MEASURES, *SIGNS, *custom)))


def with_signs(
    series: Mapping[str, Floats],
    spectra: Floats,
    segments: Sequence[Segment],
    ends_s: Floats,
    custom: Sequence[str],
) -> Floats:
    """Rows by channels by `tested_measures`, from the rows of a trend."""
    own = channel_signs(series["amplitude"], spectra)
    shared = stream_signs(segments, ends_s, ROW_S)[:, np.newaxis] + 0 * own
    every = dict(zip(SIGNS, np.moveaxis(np.concatenate([own, shared], axis=-1), -1, 0), strict=True)) | dict(
        series
    )
    return np.stack([every[name] for name in tested_measures(custom)], axis=-1)


class PrecursorRecord(NamedTuple):
    """All of a patient's recordings in a row, without the seizures, the minute before and the time after."""

    columns: list[tuple[str, str | None]]  # a measure and its channel; None for the mean of all
    values: Floats  # rows by columns
    onsets: Ints  # for each seizure, the last row that ends in time to warn of it
    seizures: int  # also those that came too early for any row


def joined(recordings: Sequence[Series]) -> PrecursorRecord:
    channels = list(dict.fromkeys(name for each in recordings for name in each.channels))
    measures, parts, onsets, start = recordings[0].measures, [], [], 0
    for series in recordings:
        part = np.full((len(series.values) + _APART, len(channels), len(measures)), np.nan)
        part[: len(series.values), [channels.index(name) for name in series.channels]] = series.values
        for onset_s, end_s in (*series.seizures, *series.doubtful):
            part[
                max(int((onset_s - LEAD_S) // ROW_S), 0) : max(int((end_s + AFTER_SEIZURE_S) // ROW_S) + 1, 0)
            ] = np.nan
        rows = sorted({int((onset_s - LEAD_S) // ROW_S) - 1 for onset_s, _ in series.seizures})
        # A seizure that is both confirmed and marked counts once, and so does a cluster.
        firsts = [row for k, row in enumerate(rows) if not k or row - rows[k - 1] > AFTER_SEIZURE_S // ROW_S]
        onsets += [start + row for row in firsts if 0 <= row < len(series.values)]
        parts.append(part)
        start += len(part)
    values, names = np.concatenate(parts), list[str | None](channels)
    values[np.isinf(values)] = np.nan
    if len(channels) > 1:
        values, names = np.concatenate([values, mean_of(values, 1)[:, np.newaxis]], axis=1), [*names, None]
    columns = [(measure, name) for name in names for measure in measures]
    kept = [
        k for k, (measure, name) in enumerate(columns) if measure not in STREAM_SIGNS or name == names[-1]
    ]
    count = sum(len(each.seizures) for each in recordings)
    return PrecursorRecord(
        [columns[k] for k in kept],
        values.reshape(len(values), -1)[:, kept],
        np.array(onsets, np.int64),
        count,
    )
