"""Measuring a labelled recording, for the test of precursors."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from streammon.alerts.regime import Segment
from streammon.core.errors import InputError
from streammon.detectors.dynamics.compared_measures import NAMES
from streammon.detectors.dynamics.own_precursor import ROW_S
from streammon.detectors.precursors.series import Series, tested_measures, with_signs
from streammon.detectors.signals.spectrogram import BANDS
from streammon.offline.analysis.options import Options
from streammon.pipeline.pipeline import Pipeline
from streammon.recordings.companions import is_wfdb, labels_of
from streammon.recordings.labelled import has_labels, seizures_of, subject_of
from streammon.research.evaluation.runs import EvaluationOptions

_SETTLING_S = 60  # the AR distance has no reference yet


class Measured(NamedTuple):
    path: Path
    subject: str
    series: Series


def measure_one(path: Path, options: EvaluationOptions, advance: Callable[[float], None]) -> Measured:
    if is_wfdb(path) or not has_labels(path):
        raise InputError(
            f"{path} has no labelled seizures"
            if is_wfdb(path)
            else f"{path} has no {labels_of(path).name} beside it"
        )
    recording = options.files.open(path)
    layout, custom = recording.layout, tuple(options.settings.custom_measures)
    measures, segments = (*NAMES, *custom), dict[Segment, None]()
    if not (eeg := [k for k, kind in enumerate(layout.kinds) if kind == "eeg"]):
        raise InputError(f"{path} has no EEG channel; see --kind")
    seizures = [(each.start_s, each.end_s) for each in seizures_of(path, recording)]
    pipeline = Pipeline(
        recording.name,
        layout,
        options.settings,
        custom=Options({"custom_measures": options.settings.custom_measures}).measure,
    )
    sums, counts = np.zeros((2, int(recording.duration_s // ROW_S) + 1, len(eeg), len(measures) + BANDS))
    for block in recording.blocks(round(30 * layout.rate) + 1):
        for step in pipeline.feed(block, shed=options.only_alarms).measurements:
            values = step.values[np.ix_(eeg, [step.columns.index(name) for name in measures])]
            values = np.hstack([values, step.spectra[eeg]])
            segments |= {step.segment: None} if step.segment else {}
            row = int((step.time_s - 1e-3) // ROW_S)
            sums[row] += np.where(np.isfinite(values), values, 0)
            counts[row] += np.isfinite(values)
        advance(len(block) / recording.length)
    counts[: _SETTLING_S // ROW_S] = 0
    means = sums / np.where(counts, counts, np.nan)
    series, ends_s = (
        dict(zip(measures, np.moveaxis(means, -1, 0), strict=False)),
        ROW_S * np.arange(1.0, len(means) + 1),
    )
    values, names = (
        with_signs(series, means[..., -BANDS:], list(segments), ends_s, custom),
        tuple(layout.names[k] for k in eeg),
    )
    return Measured(path, subject_of(path), Series(names, tested_measures(custom), values, seizures))
