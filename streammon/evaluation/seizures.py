"""Seizure alarms against their labels, by SzCORE's rules for events."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from streammon.alerts.alert import Alert
from streammon.evaluation import intervals
from streammon.evaluation.runs import Run, Variant

SWEEP = tuple(Variant(float(sensitivity)) for sensitivity in range(1, 10))
FALSE_ALARMS_A_DAY = 3.5
_RULES = EventScoring.Parameters()
_MASK_RATE = 10


class Tally(NamedTuple):
    subject: str
    duration_s: float
    seizures: int
    found: int
    false_alarms: int
    alarm_s: float
    delays_s: list[float]


def tally(run: Run, variant: Variant | None = None) -> Tally:
    alerts = run.variants[variant] if variant else run.of_kind("seizure")
    labelled = _annotation(((start_s, end_s) for start_s, end_s, _ in run.seizures or ()), run)
    scoring = EventScoring(labelled, _annotation(((a.onset_s, run.end_of(a)) for a in alerts), run), _RULES)
    delays_s, last_end_s = [], -1.0
    for start_s, end_s in scoring.ref.events:
        # The rules cut a long seizure into parts, of which only the first has an onset.
        if start_s != last_end_s and (first := next(_during(alerts, run, start_s, end_s), None)):
            delays_s.append(round(first.raised_s - start_s, 3))
        last_end_s = end_s
    alarm_s = sum(run.end_of(alert) - alert.raised_s for alert in alerts)
    return Tally(run.subject, run.duration_s, scoring.refTrue, scoring.tp, scoring.fp, alarm_s, delays_s)


def summarise(tallies: Sequence[Tally]) -> dict[str, Any]:
    seizures, found, false_alarms = _counts(tallies)
    duration_s, delays_s = sum(t.duration_s for t in tallies), [s for t in tallies for s in t.delays_s]
    subjects = list(grouped(tallies, lambda t: t.subject).values())

    def f1(chosen: Sequence[list[Tally]]) -> float:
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
    }


def sweep(runs: Sequence[Run]) -> dict[str, Any]:
    """Each sensitivity, and the result when every subject gets the one that the others would choose."""
    by_variant = {variant: [tally(run, variant) for run in runs] for variant in SWEEP}
    subjects = sorted({run.subject for run in runs})
    chosen = {subject: _choose(by_variant, subject) for subject in subjects} if len(subjects) > 1 else {}
    left_out = [t for subject, variant in chosen.items() for t in by_variant[variant] if t.subject == subject]
    settings = {subject: variant.sensitivity for subject, variant in chosen.items()}
    return {
        "settings": [{"setting": v.sensitivity, **summarise(tallies)} for v, tallies in by_variant.items()],
        "leave_one_subject_out": {**summarise(left_out), "settings": settings} if chosen else None,
    }


def grouped(items: Iterable[Any], key: Callable[[Any], str]) -> dict[str, list[Any]]:
    groups: dict[str, list[Any]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return dict(sorted(groups.items()))


def _choose(by_variant: dict[Variant, list[Tally]], left_out: str) -> Variant:
    """The most sensitive setting that keeps to the budget of false alarms on the other subjects."""

    def keeps_to_budget(variant: Variant) -> bool:
        others = [each for each in by_variant[variant] if each.subject != left_out]
        return _counts(others)[2] <= FALSE_ALARMS_A_DAY * sum(t.duration_s for t in others) / 86_400

    return max(filter(keeps_to_budget, SWEEP), default=SWEEP[0])


def _counts(tallies: Sequence[Tally]) -> tuple[int, int, int]:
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


def _during(alerts: Sequence[Alert], run: Run, start_s: float, end_s: float) -> Iterator[Alert]:
    earliest_s, latest_s = start_s - _RULES.toleranceStart, end_s + _RULES.toleranceEnd
    return (alert for alert in alerts if alert.onset_s < latest_s and run.end_of(alert) > earliest_s)
