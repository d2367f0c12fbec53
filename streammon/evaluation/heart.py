"""Beats and cardiac alarms against the reference annotations."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from streammon.arrays import Floats
from streammon.ecg.fibrillation import WINDOW_S
from streammon.evaluation import intervals
from streammon.evaluation.runs import Run
from streammon.recordings.wfdb_labels import HeartLabels

_TOLERANCE_S = 0.15
# The time that a beat needs to be decided, and so cannot yet prevent an alarm.
_UNDECIDED_S = 0.5


class BeatTally(NamedTuple):
    labelled: int
    found: int
    false: int


class Tally(NamedTuple):
    duration_s: float
    beats: BeatTally
    episodes: int
    delays_s: list[float]
    already_on: int  # episodes that raised no alarm because an earlier one had not ended
    false_alarms: int
    asystoles: int
    false_asystoles: int


def match_beats(detected_s: Floats, labels: HeartLabels) -> BeatTally:
    """One to one, within 150 ms, outside the episodes of flutter and fibrillation."""

    def outside(times_s: Floats) -> list[float]:
        return [t for t in np.sort(times_s).tolist() if not any(a <= t <= b for a, b in labels.episodes)]

    detected, labelled = outside(detected_s), outside(labels.beats_s)
    found = k = 0
    for time_s in labelled:
        while k < len(detected) and detected[k] < time_s - _TOLERANCE_S:
            k += 1
        if k < len(detected) and detected[k] <= time_s + _TOLERANCE_S:
            found, k = found + 1, k + 1
    return BeatTally(len(labelled), found, len(detected) - found)


def tally(run: Run) -> Tally:
    labels, alarms, asystoles = run.heart, run.of_kind("ventricular_arrhythmia"), run.of_kind("asystole")
    assert labels is not None
    delays_s, already_on = [], 0
    for start_s, end_s in labels.episodes:
        raised = [a.raised_s - start_s for a in alarms if start_s <= a.raised_s <= end_s]
        delays_s += raised[:1]
        already_on += not raised and any(a.raised_s < start_s < run.end_of(a) for a in alarms)
    return Tally(
        duration_s=run.duration_s,
        beats=match_beats(run.beats_s, labels),
        episodes=len(labels.episodes),
        delays_s=delays_s,
        already_on=already_on,
        false_alarms=sum(
            not any(a <= alarm.raised_s <= b + WINDOW_S for a, b in labels.ventricular) for alarm in alarms
        ),
        asystoles=len(asystoles),
        false_asystoles=sum(
            bool(
                np.any(
                    (labels.beats_s > a.onset_s + _TOLERANCE_S) & (labels.beats_s < a.raised_s - _UNDECIDED_S)
                )
            )
            for a in asystoles
        ),
    )


def pooled_f1(beats: Sequence[BeatTally]) -> float:
    labelled, found, false = np.sum(beats, axis=0).tolist()
    return intervals.f1(found, labelled, false)


def summarise(tallies: Sequence[Tally]) -> dict[str, Any]:
    beats, delays_s = [t.beats for t in tallies], [s for t in tallies for s in t.delays_s]
    labelled, found, false = np.sum(beats, axis=0).tolist()
    episodes = sum(t.episodes for t in tallies)
    return {
        "recordings": len(tallies),
        "hours": sum(t.duration_s for t in tallies) / 3600,
        "beats": {
            "labelled": labelled,
            "found": found,
            "false": false,
            "sensitivity": intervals.proportion(found, labelled),
            "precision": intervals.proportion(found, found + false),
            "f1": intervals.resampled(beats, pooled_f1),
        },
        "ventricular": {
            "episodes": episodes,
            "found": len(delays_s),
            "already_in_alarm": sum(t.already_on for t in tallies),
            "sensitivity": intervals.proportion(len(delays_s), episodes),
            "median_delay_s": intervals.resampled(delays_s, intervals.median),
            "false_alarms": sum(t.false_alarms for t in tallies),
        },
        "asystole": {
            "alarms": sum(t.asystoles for t in tallies),
            "false_alarms": sum(t.false_asystoles for t in tallies),
        },
    }
