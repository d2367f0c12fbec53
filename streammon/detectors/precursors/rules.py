"""Fitting a warning rule, and scoring it on seizures that it was not fitted to."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage, stats

from streammon.core.arrays import Floats, Mask
from streammon.detectors.dynamics.own_precursor import HELD_S, ROW_S
from streammon.detectors.precursors.series import PrecursorRecord
from streammon.detectors.precursors.surrogate_times import Contrast

SHARES, RULE_SHARES = (0.02, 0.05, 0.1, 0.2, 0.3, 0.5), (0.1, 0.2)  # of the time in warning


class Choice(NamedTuple):
    contrast: Contrast
    column: int
    sign: float

    def levels(self) -> Floats:
        """For each row, the highest threshold at which a warning would be on."""
        signed, held = (
            np.nan_to_num(self.sign * self.contrast.changes[:, self.column], nan=-1e300),
            HELD_S // ROW_S,
        )
        return np.asarray(ndimage.maximum_filter1d(signed, held, mode="nearest", origin=(held - 1) // 2))


def best(contrasts: Sequence[Contrast], without: int = -1) -> Choice:
    own = max(contrasts, key=lambda each: float(np.abs(each.deviations(without)).max()))
    column = int(np.abs(deviations := own.deviations(without)).argmax())
    return Choice(own, column, 1.0 if deviations[column] > 0 else -1.0)


def watched(contrasts: Sequence[Contrast]) -> Mask:
    """The rows at which the quickest rule could warn."""
    return np.asarray(np.isfinite(contrasts[0].changes).any(axis=1))


def threshold(levels: Floats, share: float) -> float:
    """Above it lie at most `share` of the levels."""
    return float(np.nextafter(np.quantile(levels, 1 - share, method="higher"), np.inf))


def held_out(record: PrecursorRecord, contrasts: Sequence[Contrast]) -> list[dict[str, Any]]:
    """Each seizure is scored by the measure, channel, length and threshold that the others choose."""
    rows, seizures = watched(contrasts), contrasts[0].seizures.tolist()
    foretold, warned = np.zeros((2, len(seizures), len(SHARES)))
    for k, seizure in enumerate(seizures):
        choice, onset = best(contrasts, seizure), int(record.onsets[seizure])
        levels, fitted = choice.levels(), rows.copy()
        fitted[max(onset - 60 * choice.contrast.minutes // ROW_S, 0) : onset + 1] = False
        limits = np.array([threshold(levels[fitted if fitted.any() else rows], share) for share in SHARES])
        foretold[k], warned[k] = levels[onset] >= limits, (levels[rows, np.newaxis] >= limits).mean(axis=0)
    return [
        {
            "time_in_warning": share,
            "seizures": len(seizures),
            "foretold": int(count),
            "sensitivity": count / len(seizures),
            "chance_sensitivity": share,
            "p_value": float(stats.binom.sf(count - 1, len(seizures), share)),
        }
        for count, share in zip(foretold.sum(axis=0).tolist(), warned.mean(axis=0).tolist(), strict=True)
    ]
