"""Beats and cardiac alarms against the reference annotations."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from streammon.core.arrays import Floats, Ints
from streammon.core.spans import Span
from streammon.detectors.ecg.beat_types import VENTRICULAR
from streammon.detectors.ecg.beats import DECISION_S
from streammon.detectors.ecg.ventricular import WAVE_S
from streammon.recordings.wfdb_labels import FIBRILLATION, UNSURE_BEATS, VENTRICULAR_BEATS, HeartLabels
from streammon.research.evaluation import atrial, challenge, intervals
from streammon.research.evaluation.runs import Run

_TOLERANCE_S = 0.15
_SHORTEST_TACHYCARDIA_S = 5.0


class BeatTally(NamedTuple):
    labelled: int
    found: int
    false: int


class HeartTally(NamedTuple):
    run: Run
    beats: BeatTally
    ventricular_beats: BeatTally
    episodes: int
    delays_s: list[float]
    already_on: int  # episodes that raised no alarm because an earlier one had not ended
    waits_s: list[float]  # until an alarm was on, which is 0 if one already was
    tachycardias: int
    tachycardia_waits_s: list[float]
    false_alarms_s: list[float]
    asystoles: int
    false_asystoles_s: list[float]


def match_beats(detected_s: Floats, labels: HeartLabels) -> BeatTally:
    return _counted(*_matched(detected_s, labels))


def _counted(detected: Ints, labelled: Ints, pairs: dict[int, int]) -> BeatTally:
    return BeatTally(len(labelled), len(pairs), len(detected) - len(pairs))


def _matched(detected_s: Floats, labels: HeartLabels) -> tuple[Ints, Ints, dict[int, int]]:
    """One to one, within 150 ms, outside the episodes of flutter and fibrillation. All are indices."""

    def outside(times_s: Floats) -> Ints:
        inside = sum((times_s >= a) & (times_s <= b) for a, b in labels.episodes) + np.zeros(len(times_s))
        return np.flatnonzero(inside == 0) if len(labels.beats_s) else np.empty(0, np.int64)

    detected, labelled, pairs, k = outside(detected_s), outside(labels.beats_s), {}, 0
    for own, time_s in zip(labelled.tolist(), labels.beats_s[labelled].tolist(), strict=True):
        while k < len(detected) and detected_s[detected[k]] < time_s - _TOLERANCE_S:
            k += 1
        if k < len(detected) and detected_s[detected[k]] <= time_s + _TOLERANCE_S:
            pairs[int(detected[k])], k = own, k + 1
    return detected, labelled, pairs


def _ventricular_beats(
    run: Run, labels: HeartLabels, detected: Ints, labelled: Ints, pairs: dict[int, int]
) -> BeatTally:
    """As in ANSI/AAMI EC57, a fusion beat or an unclassified one counts neither way."""
    if not labels.has_beat_types:
        return BeatTally(0, 0, 0)
    called = [
        labels.symbols[pairs[k]] if k in pairs else "N"
        for k in detected.tolist()
        if run.beat_types[k] == VENTRICULAR
    ]
    return BeatTally(
        sum(labels.symbols[k] in VENTRICULAR_BEATS for k in labelled.tolist()),
        sum(symbol in VENTRICULAR_BEATS for symbol in called),
        sum(symbol not in VENTRICULAR_BEATS + UNSURE_BEATS for symbol in called),
    )


def _waits_s(run: Run, spans: Sequence[Span]) -> list[float]:
    alarms, waits_s = run.of_kind("ventricular_arrhythmia"), []
    for start_s, end_s in spans:
        waits_s += [
            max(a.raised_s - start_s, 0) for a in alarms if a.raised_s <= end_s and run.end_of(a) >= start_s
        ][:1]
    return waits_s


def tally(run: Run) -> HeartTally:
    labels, alarms, asystoles = run.heart, run.of_kind("ventricular_arrhythmia"), run.of_kind("asystole")
    assert labels is not None
    if labels.alarm or labels.strip:  # nothing else in such a record is labelled
        alarms = asystoles = []
    delays_s, already_on = [], 0
    for start_s, end_s in labels.episodes:
        raised = [a.raised_s - start_s for a in alarms if start_s <= a.raised_s <= end_s]
        delays_s += raised[:1]
        already_on += not raised and any(a.raised_s < start_s < run.end_of(a) for a in alarms)
    tachycardias = [
        (a, b) for a, b in labels.spans("VT") if min(b, run.duration_s) - a >= _SHORTEST_TACHYCARDIA_S
    ]
    ventricular, matched = labels.spans("VT", "IVR", *FIBRILLATION), _matched(run.beats_s, labels)

    def had_beats(start_s: float, end_s: float) -> bool:
        if len(labels.beats_s):
            return bool(
                np.any((labels.beats_s > start_s + _TOLERANCE_S) & (labels.beats_s < end_s - DECISION_S))
            )
        return not any(a <= end_s and b >= start_s for a, b in labels.spans("ASYS"))

    return HeartTally(
        run=run,
        beats=_counted(*matched),
        ventricular_beats=_ventricular_beats(run, labels, *matched),
        episodes=len(labels.episodes),
        delays_s=delays_s,
        already_on=already_on,
        waits_s=_waits_s(run, labels.episodes),
        tachycardias=len(tachycardias),
        tachycardia_waits_s=_waits_s(run, tachycardias),
        false_alarms_s=[
            alarm.raised_s
            for alarm in alarms
            if not any(a <= alarm.raised_s <= b + WAVE_S for a, b in ventricular)
            if not any(
                alarm.raised_s <= a <= min(run.end_of(alarm), alarm.raised_s + WAVE_S) for a, _ in ventricular
            )
        ],
        asystoles=len(asystoles),
        false_asystoles_s=[a.raised_s for a in asystoles if had_beats(a.onset_s, a.raised_s)],
    )


def pooled_f1(beats: Sequence[BeatTally]) -> float:
    labelled, found, false = np.sum(beats, axis=0).tolist()
    return intervals.f1(found, labelled, false)


def _beat_scores(beats: Sequence[BeatTally]) -> dict[str, Any]:
    labelled, found, false = np.sum(beats, axis=0).tolist()
    return {
        "labelled": labelled,
        "found": found,
        "false": false,
        "sensitivity": intervals.proportion(found, labelled),
        "precision": intervals.proportion(found, found + false),
        "f1": intervals.resampled(
            [each for each in beats if each.labelled or each.false] or beats[:1], pooled_f1
        ),
    }


def _alarmed(episodes: int, waits_s: list[float]) -> dict[str, Any]:
    return {
        "episodes": episodes,
        "alarmed": len(waits_s),
        "share": intervals.proportion(len(waits_s), episodes),
        "median_wait_s": intervals.resampled(waits_s, intervals.median),
    }


def summarise(tallies: Sequence[HeartTally]) -> dict[str, Any]:
    delays_s, episodes = [s for t in tallies for s in t.delays_s], sum(t.episodes for t in tallies)
    runs = [t.run for t in tallies]
    return {
        "recordings": len(tallies),
        "hours": sum(run.duration_s for run in runs) / 3600,
        "beats": _beat_scores([t.beats for t in tallies]),
        "ventricular_beats": _beat_scores([t.ventricular_beats for t in tallies]),
        "ventricular": {
            "episodes": episodes,
            "found": len(delays_s),
            "already_in_alarm": sum(t.already_on for t in tallies),
            "sensitivity": intervals.proportion(len(delays_s), episodes),
            "median_delay_s": intervals.resampled(delays_s, intervals.median),
            "false_alarms": sum(len(t.false_alarms_s) for t in tallies),
        },
        "fibrillation": _alarmed(episodes, [s for t in tallies for s in t.waits_s]),
        "ventricular_tachycardia": _alarmed(
            sum(t.tachycardias for t in tallies), [s for t in tallies for s in t.tachycardia_waits_s]
        ),
        "asystole": {
            "alarms": sum(t.asystoles for t in tallies),
            "false_alarms": sum(len(t.false_asystoles_s) for t in tallies),
        },
        "atrial_fibrillation": atrial.summarise(runs),
        "judged_alarms": challenge.summarise(runs),
    }
