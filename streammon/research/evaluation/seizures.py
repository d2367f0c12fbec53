"""Seizure alarms against their labels, by SzCORE's rules for events."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from streammon.alerts.alert import Alert
from streammon.detectors.eeg.decision import SeizureSpan
from streammon.research.evaluation import intervals
from streammon.research.evaluation.runs import Run

SWEEP = tuple(float(sensitivity) for sensitivity in range(1, 10))
FALSE_ALARMS_A_DAY = 3.5
_RULES = EventScoring.Parameters()
_MASK_RATE = 10
# The last window of a seizure is judged a little after its end.
_LATE_S = 10.0


class SeizureTally(NamedTuple):
    subject: str
    duration_s: float
    seizures: int
    found: int
    false_alarms: int
    alarm_s: float
    delays_s: list[float]
    timely_s: list[float | None]  # for each labelled seizure, the delay of an alarm that was raised in it


def tally(run: Run, sensitivity: float | None = None) -> SeizureTally:
    alerts: Sequence[Alert | SeizureSpan] = (
        run.by_sensitivity[sensitivity] if sensitivity else run.of_kind("seizure")
    )
    labelled = _annotation(((start_s, end_s) for start_s, end_s, _ in run.seizures or ()), run)
    scoring = EventScoring(labelled, _annotation(((a.onset_s, run.end_of(a)) for a in alerts), run), _RULES)
    delays_s, last_end_s = [], -1.0
    for start_s, end_s in scoring.ref.events:
        # The rules cut a long seizure into parts, of which only the first has an onset.
        if start_s != last_end_s and (first := next(_during(alerts, run, start_s, end_s), None)):
            delays_s.append(round(first.raised_s - start_s, 3))
        last_end_s = end_s
    alarm_s = sum(run.end_of(alert) - alert.raised_s for alert in alerts)
    timely_s = [
        next((a.raised_s - start_s for a in alerts if start_s <= a.raised_s <= end_s + _LATE_S), None)
        for start_s, end_s, _ in run.seizures or ()
    ]
    return SeizureTally(
        run.subject, run.duration_s, scoring.refTrue, scoring.tp, scoring.fp, alarm_s, delays_s, timely_s
    )


def summarise(tallies: Sequence[SeizureTally]) -> dict[str, Any]:
    seizures, found, false_alarms = _counts(tallies)
    duration_s, delays_s = sum(t.duration_s for t in tallies), [s for t in tallies for s in t.delays_s]
    subjects = list(grouped(tallies, lambda t: t.subject).values())

    def f1(chosen: Sequence[list[SeizureTally]]) -> float:
        labelled, hits, false = _counts([each for subject in chosen for each in subject])
        return intervals.f1(hits, labelled, false)

    return {
        "recordings": len(tallies),
        "hours": duration_s / 3600,
        "seizures": seizures,
        "found": found,
        "false_alarms": false_alarms,
        "sensitivity": intervals.proportion(found, seizures),
        "precision": intervals.proportion(found, found + false_alarms),
        "f1": intervals.resampled(subjects, f1),
        "false_alarms_per_day": intervals.rate(false_alarms, duration_s / 86_400),
        "time_in_alarm": sum(t.alarm_s for t in tallies) / duration_s,
        "median_delay_s": intervals.resampled(delays_s, intervals.median),
        "timely": _timely(subjects),
    }


def _timely(subjects: Sequence[list[SeizureTally]]) -> dict[str, Any]:
    """Stricter than SzCORE: an alarm from before the onset finds nothing. Each person counts alike."""
    people = [own for subject in subjects if (own := [each for t in subject for each in t.timely_s])]
    shares = [float(np.mean([each is not None for each in own])) for own in people]
    delays_s = [each for own in people for each in own if each is not None]
    return {
        "seizures": sum(map(len, people)),
        "found": len(delays_s),
        "sensitivity_by_person": intervals.resampled(
            shares, lambda some: float(np.mean(some)) if some else math.nan
        ),
        "median_delay_s": intervals.resampled(delays_s, intervals.median),
    }


def sweep(runs: Sequence[Run]) -> dict[str, Any]:
    """Each sensitivity, and the result when every subject gets the one that the others would choose."""
    by_setting = {setting: [tally(run, setting) for run in runs] for setting in SWEEP}
    subjects = sorted({run.subject for run in runs})
    chosen = {subject: _choose(by_setting, subject) for subject in subjects} if len(subjects) > 1 else {}
    left_out = [t for subject, setting in chosen.items() for t in by_setting[setting] if t.subject == subject]
    return {
        "settings": [{"setting": v, **summarise(tallies)} for v, tallies in by_setting.items()],
        "leave_one_subject_out": {**summarise(left_out), "settings": chosen} if chosen else None,
    }


def grouped(items: Iterable[Any], key: Callable[[Any], str]) -> dict[str, list[Any]]:
    groups: dict[str, list[Any]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return dict(sorted(groups.items()))


def _choose(by_setting: dict[float, list[SeizureTally]], left_out: str) -> float:
    """The most sensitive setting that keeps to the budget of false alarms on the other subjects."""

    def keeps_to_budget(setting: float) -> bool:
        others = [each for each in by_setting[setting] if each.subject != left_out]
        return _counts(others)[2] <= FALSE_ALARMS_A_DAY * sum(t.duration_s for t in others) / 86_400

    return max(filter(keeps_to_budget, SWEEP), default=SWEEP[0])


def _counts(tallies: Sequence[SeizureTally]) -> tuple[int, int, int]:
    return (
        sum(t.seizures for t in tallies),
        sum(t.found for t in tallies),
        sum(t.false_alarms for t in tallies),
    )


def _annotation(spans: Iterable[tuple[float, float]], run: Run) -> Annotation:
    """In order and apart, as the scorer assumes."""
    merged: list[tuple[float, float]] = []
    for start_s, end_s in sorted(spans):
        end_s = min(max(end_s, start_s + 1 / _MASK_RATE), run.duration_s)
        if merged and start_s <= merged[-1][1]:
            start_s, end_s = merged[-1][0], max(end_s, merged.pop()[1])
        merged.append((start_s, end_s))
    return Annotation(merged, _MASK_RATE, round(run.duration_s * _MASK_RATE))


def _during(
    alerts: Sequence[Alert | SeizureSpan], run: Run, start_s: float, end_s: float
) -> Iterator[Alert | SeizureSpan]:
    earliest_s, latest_s = start_s - _RULES.toleranceStart, end_s + _RULES.toleranceEnd
    return (alert for alert in alerts if alert.onset_s < latest_s and run.end_of(alert) > earliest_s)
