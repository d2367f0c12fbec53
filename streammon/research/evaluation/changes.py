"""Scores a recording's segments against labelled states."""

import statistics
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from streammon.alerts.regime import Segment, segment_rows
from streammon.recordings.states import State


class ChangeRules(NamedTuple):
    lasting_s: float = 30.0  # the states on both sides of a change that must be found
    early_s: float = 15.0  # how far a change point may lie from its label
    late_s: float = 15.0


class ChangeTally(NamedTuple):
    duration_s: float
    covering: float
    delays_s: list[float]  # from each lasting change that was found to its decision
    missed_s: list[float]  # the times of the other lasting changes
    others_s: list[float]  # change points near no label
    matched_s: float  # in which the commonest regimes stand for the states, one each
    transitions: int


def covering(true: Sequence[float], found: Sequence[float], length: float) -> float:
    """Each true segment's best overlap with a found one, as intersection over union, weighted by length."""
    own, other = (np.unique([0, *points, length]) for points in (true, found))
    starts, ends = own[:-1, np.newaxis], own[1:, np.newaxis]
    shared = np.minimum(ends, other[1:]) - np.maximum(starts, other[:-1])
    united = np.maximum(ends, other[1:]) - np.minimum(starts, other[:-1])
    return float((shared / united).max(axis=1) @ np.diff(own) / length)


def tally(
    states: Sequence[State], segments: Sequence[Segment], transitions: int, rules: ChangeRules
) -> ChangeTally:
    """`states` follow one another from the recording's start to its end."""
    duration_s, labels_s, points = states[-1].end_s, [each.start_s for each in states[1:]], segments[1:]

    def is_near(point: Segment, label_s: float) -> bool:
        return -rules.early_s <= point.start_s - label_s <= rules.late_s

    delays_s, missed_s = [], []
    for pair in pairwise(states):
        if all(each.end_s - each.start_s >= rules.lasting_s for each in pair):
            label_s = pair[1].start_s
            if near := [each for each in points if is_near(each, label_s)]:
                delays_s.append(min(near, key=lambda each: abs(each.start_s - label_s)).decided_s - label_s)
            else:
                missed_s.append(label_s)
    return ChangeTally(
        duration_s,
        covering(labels_s, [each.start_s for each in points], duration_s),
        delays_s,
        missed_s,
        [each.start_s for each in points if not any(is_near(each, label_s) for label_s in labels_s)],
        _matched_s(states, segments),
        transitions,
    )


def summarise(tallies: Sequence[ChangeTally]) -> dict[str, Any]:
    total_s, delays_s = (
        sum(each.duration_s for each in tallies),
        [s for each in tallies for s in each.delays_s],
    )
    return {
        "hours": total_s / 3600,
        "covering": statistics.mean(each.covering for each in tallies),
        "lasting": len(delays_s) + sum(len(each.missed_s) for each in tallies),
        "found": len(delays_s),
        "others_per_hour": 3600 * sum(len(each.others_s) for each in tallies) / total_s,
        "median_delay_s": statistics.median(delays_s) if delays_s else np.nan,
        "matched": sum(each.matched_s for each in tallies) / total_s,
        "transitions_per_hour": 3600 * sum(each.transitions for each in tallies) / total_s,
    }


def _matched_s(states: Sequence[State], segments: Sequence[Segment]) -> float:
    from scipy.optimize import linear_sum_assignment  # slow to load

    rows, seconds = segment_rows(segments, states[-1].end_s), Counter[int]()
    for row in rows:
        seconds[row.regime] += round(row.end_s - row.start_s)
    names = list(dict.fromkeys(each.name for each in states))
    regimes = [regime for regime, _ in seconds.most_common(len(names))]
    shared_s = np.zeros((len(names), len(regimes)))
    for row in (row for row in rows if row.regime in regimes):
        for start_s, end_s, name in states:
            overlap_s = min(end_s, row.end_s) - max(start_s, row.start_s)
            shared_s[names.index(name), regimes.index(row.regime)] += max(overlap_s, 0)
    return float(shared_s[linear_sum_assignment(shared_s, maximize=True)].sum())
