"""Intensive-care alarms that experts judged, scored as in the PhysioNet Challenge 2015."""

from collections.abc import Sequence
from typing import Any

from streammon.research.evaluation import intervals
from streammon.research.evaluation.runs import Run

_BEFORE_S = 14.0
# A graver alarm of the same direction counts.
_ANSWERED_BY = {
    "Asystole": ("asystole",),
    "Bradycardia": ("bradycardia", "asystole"),
    "Tachycardia": ("tachycardia", "ventricular_arrhythmia"),
    "Ventricular_Tachycardia": ("ventricular_arrhythmia",),
    "Ventricular_Flutter_Fib": ("ventricular_arrhythmia",),
}
Outcome = tuple[bool, bool]  # the alarm was true; streammon sounded


def sounded(run: Run) -> bool:
    assert run.heart is not None
    assert run.heart.alarm is not None
    time_s, kinds = run.heart.alarm.time_s(run.duration_s), _ANSWERED_BY[run.heart.alarm.kind]
    return any(
        a.kind in kinds and a.raised_s <= time_s and run.end_of(a) >= time_s - _BEFORE_S for a in run.alerts
    )


def summarise(runs: Sequence[Run]) -> dict[str, Any] | None:
    by_kind: dict[str, list[Outcome]] = {kind: [] for kind in _ANSWERED_BY}
    for run in runs:
        if run.heart and run.heart.alarm:
            by_kind[run.heart.alarm.kind].append((run.heart.alarm.is_true, sounded(run)))
    if not (every := [outcome for outcomes in by_kind.values() for outcome in outcomes]):
        return None
    return {
        **_scores(every),
        "kinds": {kind: _scores(outcomes) for kind, outcomes in by_kind.items() if outcomes},
    }


def _score(outcomes: Sequence[Outcome]) -> float:
    """A true alarm that did not sound counts five times."""
    missed = sum(is_true and not sounds for is_true, sounds in outcomes)
    return 100 * sum(is_true == sounds for is_true, sounds in outcomes) / (len(outcomes) + 4 * missed)


def _scores(outcomes: list[Outcome]) -> dict[str, Any]:
    true, kept = sum(is_true for is_true, _ in outcomes), outcomes.count((True, True))
    return {
        "true": true,
        "true_sounded": kept,
        "false": len(outcomes) - true,
        "false_sounded": outcomes.count((False, True)),
        "kept": intervals.proportion(kept, true),
        "score": intervals.resampled(outcomes, _score),
    }
