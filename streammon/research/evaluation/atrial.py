"""`atrial_fibrillation` against labelled episodes, by duration, and against classified strips."""

from collections.abc import Sequence
from typing import Any

from streammon.research.evaluation import intervals
from streammon.research.evaluation.runs import Run

_SHORTEST_STRIP_S = 30.0


def summarise(runs: Sequence[Run]) -> dict[str, Any]:
    seconds = [_seconds(run) for run in runs if run.heart and not (run.heart.strip or run.heart.alarm)]
    labelled_s, found_s, false_s = (sum(each[k] for each in seconds) for k in range(3))
    flagged: dict[str, list[bool]] = {}
    for run in runs:
        if run.heart and run.heart.strip and run.duration_s >= _SHORTEST_STRIP_S:
            flagged.setdefault(run.heart.strip, []).append(bool(run.of_kind("atrial_fibrillation")))
    return {
        "labelled_s": labelled_s,
        "found_s": found_s,
        "false_s": false_s,
        "f1": intervals.resampled(seconds, _f1),
        "strips": {
            name: {
                "count": len(each),
                "flagged": sum(each),
                "share": intervals.proportion(sum(each), len(each)),
            }
            for name, each in sorted(flagged.items())
        },
    }


def _seconds(run: Run) -> tuple[float, float, float]:
    """Labelled, found and false."""
    assert run.heart is not None
    labelled = [(a, min(b, run.duration_s)) for a, b in run.heart.spans("AFIB", "AF")]
    alerts = [(alert.onset_s, run.end_of(alert)) for alert in run.of_kind("atrial_fibrillation")]
    found_s = sum(max(min(b, d) - max(a, c), 0) for a, b in labelled for c, d in alerts)
    return sum(b - a for a, b in labelled), found_s, sum(d - c for c, d in alerts) - found_s


def _f1(seconds: Sequence[tuple[float, float, float]]) -> float:
    labelled_s, found_s, false_s = (sum(each[k] for each in seconds) for k in range(3))
    return intervals.f1(found_s, labelled_s, false_s)
