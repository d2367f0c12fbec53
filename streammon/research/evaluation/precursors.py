"""The `precursor` advisory as a prediction, against a predictor that warns for as long, at random."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from streammon.research.evaluation import intervals
from streammon.research.evaluation.runs import Run

# A warning must leave time to act, and a seizure can be foretold only after enough signal without one.
LEAD_S, _SIGNAL_NEEDED_S = 60, 600


def summarise(runs: Sequence[Run], horizon_s: float) -> dict[str, Any]:
    """An advisory warns of a seizure that starts from a minute to `horizon_s` after it is raised."""
    predicted = seizures = 0
    warned_s, watched_s = (
        np.zeros(2),
        np.zeros(2),
    )  # in all runs; in those of subjects with seizures to foretell
    scored = {run.subject for run in runs if _foreseeable(run)}
    for run in runs:
        warning, watched = (
            np.zeros(math.ceil(run.duration_s), np.bool_),
            np.ones(math.ceil(run.duration_s), np.bool_),
        )
        for alert in run.of_kind("precursor"):
            warning[round(alert.raised_s + LEAD_S) : round(alert.raised_s + horizon_s)] = True
        watched[:_SIGNAL_NEEDED_S] = False
        for start_s, end_s, _ in run.seizures or ():
            watched[int(start_s) + 1 : round(end_s) + _SIGNAL_NEEDED_S] = False
        onsets_s = _foreseeable(run)
        seizures, predicted = seizures + len(onsets_s), predicted + int(warning[onsets_s].sum())
        counts = np.array([1, run.subject in scored])
        warned_s, watched_s = (
            warned_s + counts * (warning & watched).sum(),
            watched_s + counts * watched.sum(),
        )
    overall, chance = (w / total if total else math.nan for w, total in zip(warned_s, watched_s, strict=True))
    advisories = sum(len(run.of_kind("precursor")) for run in runs)
    return {
        "horizon_s": horizon_s,
        "advisories": advisories,
        "advisories_per_day": intervals.rate(advisories, sum(run.duration_s for run in runs) / 86_400),
        "time_in_warning": float(overall),
        "seizures": seizures,
        "predicted": predicted,
        "sensitivity": intervals.proportion(predicted, seizures),
        "chance_sensitivity": float(chance),
        "p_value": float(stats.binom.sf(predicted - 1, seizures, chance)) if seizures else math.nan,
    }


def _foreseeable(run: Run) -> list[int]:
    """The onsets, in whole seconds."""
    seizures = run.seizures or []
    ends_s = [0.0, *(seizure.end_s for seizure in seizures)]
    return [
        int(s.start_s)
        for s, end_s in zip(seizures, ends_s, strict=False)
        if s.start_s > end_s + _SIGNAL_NEEDED_S + 1
    ]
