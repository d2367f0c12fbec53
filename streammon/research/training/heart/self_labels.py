"""Model-made labels for records that have only a rhythm or a verdict. What is in doubt stays unlabelled."""

from dataclasses import replace

import numpy as np

from streammon.core.arrays import Mask, Singles
from streammon.detectors.ecg import model
from streammon.detectors.ecg.model import (
    BEAT,
    FRAME,
    FRAME_S,
    FRAMES,
    LENGTH,
    PACED_BEAT,
    RATE,
    VENTRICULAR_BEAT,
    VENTRICULAR_RHYTHM,
    HeartModel,
)
from streammon.detectors.ecg.strip import peaks_of
from streammon.detectors.signals.gaps import bridged
from streammon.research.training.heart.corpus import STEP_S, Record

_MARGIN = 15  # frames at each end of a window, which see less
_SURE = 0.75
_ALARM_S, _RUN_S = 12.0, 1.8
_ALIKE = 0.8


def self_labelled(record: Record, teacher: HeartModel) -> Record:
    if record.source not in ("alarms", "strips", "rhythms"):
        return record
    record, log_odds = replace(record, targets=record.targets.copy()), read_whole(record, teacher)
    labels, peaks = record.labels, peaks_of(log_odds, 0)
    record.set_beats(np.array([peak.time_s for peak in peaks if peak.chance > _SURE]))
    record.set(BEAT, [(p.time_s - 0.5, p.time_s + 0.5) for p in peaks if p.chance <= _SURE], np.nan)
    may_pause = (
        labels.alarm is not None and labels.alarm.is_true and labels.alarm.kind in ("Asystole", "Bradycardia")
    )
    edges_s = np.concatenate([[0], record.beats_s, [record.duration_s]])
    pauses = np.flatnonzero(np.diff(edges_s) > (np.inf if may_pause else 1.8 * np.median(np.diff(edges_s))))
    record.set(BEAT, [(edges_s[k] + 0.15, edges_s[k + 1] - 0.15) for k in pauses.tolist()], np.nan)
    record.set(BEAT, labels.episodes, np.nan)
    if labels.alarm and labels.alarm.is_true and labels.alarm.kind.startswith("Ventricular"):
        _place_event(record, log_odds[:, VENTRICULAR_RHYTHM], labels.alarm.time_s(record.duration_s))
    rhythm = record.targets[np.rint(record.beats_s / STEP_S).astype(np.int64), VENTRICULAR_RHYTHM]
    record.set_at_beats(VENTRICULAR_BEAT, (rhythm == 0) & _usual(record, rhythm == 0), 0)
    record.set_at_beats(VENTRICULAR_BEAT, rhythm == 1, 1)
    record.set_at_beats(PACED_BEAT, (rhythm == 1) | bool(labels.strip), 0)
    return record


def read_whole(record: Record, teacher: HeartModel) -> Singles:
    """Frames by outputs."""
    count = record.signal.shape[1] // FRAME
    log_odds = np.empty((count, len(model.OUTPUTS)), np.float32)
    for first in (*range(0, count - FRAMES, FRAMES - 2 * _MARGIN), count - FRAMES):
        window = record.signal[:, first * FRAME : first * FRAME + LENGTH].astype(np.float64)
        skipped = _MARGIN if first else 0
        log_odds[first + skipped : first + FRAMES] = teacher.read(
            model.inputs_of(bridged(window), np.isnan(window))
        ).fused[skipped:]
    return log_odds


def _place_event(record: Record, log_odds: Singles, alarm_s: float) -> None:
    """The verdict says that a run came just before the alarm. It is where the model finds one likeliest."""
    run, end = round(_RUN_S / FRAME_S), min(round(alarm_s / FRAME_S), len(log_odds))
    start = max(end - round(_ALARM_S / FRAME_S), 0)
    means = np.convolve(log_odds[start:end], np.ones(run) / run, "valid")
    first = start + int(means.argmax())
    record.set(
        VENTRICULAR_RHYTHM,
        [(k * FRAME_S, (k + 1) * FRAME_S) for k in np.flatnonzero(log_odds < min(means.max() - 4, -3))],
        0,
    )
    record.set(
        VENTRICULAR_RHYTHM,
        [(k * FRAME_S, (k + 1) * FRAME_S) for k in start + np.flatnonzero(log_odds[start:end] > 0.5)],
        1,
    )
    record.set(VENTRICULAR_RHYTHM, [(first * FRAME_S, (first + run) * FRAME_S)], 1)


def _usual(record: Record, chosen: Mask) -> Mask:
    """The beats that look like the median of the `chosen` ones."""
    if not chosen.any():
        return chosen
    at = np.rint(record.beats_s[:, np.newaxis] * RATE).astype(np.int64) + np.arange(-30, 40, 2)
    shapes = np.nan_to_num(record.signal[:, at.clip(0, record.signal.shape[1] - 1)]).astype(np.float64)
    shapes -= shapes.mean(axis=2, keepdims=True)
    shapes /= np.linalg.norm(shapes, axis=2, keepdims=True) + 1e-30
    usual = np.median(shapes[:, chosen], axis=1, keepdims=True)
    usual /= np.linalg.norm(usual, axis=2, keepdims=True) + 1e-30
    alike: Mask = np.vecdot(shapes, usual).mean(axis=0) > _ALIKE
    return alike
