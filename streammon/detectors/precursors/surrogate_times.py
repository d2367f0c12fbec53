"""Whether a measure changes more before the seizures than before surrogate seizure times."""

from typing import NamedTuple

import numpy as np

from streammon.core.arrays import Floats, Ints
from streammon.detectors.dynamics.own_precursor import ROW_S, changes
from streammon.detectors.precursors.series import PrecursorRecord

_DRAWS = 3999
# A surrogate time lies among the nearest hours, and so shares its seizure's drift and time of day.
_NEAR_S, _NEAR_LENGTHS = 4 * 3600, 8
_MOST_SPREADS = 4.0  # so that one artefact cannot decide


class Contrast(NamedTuple):
    """The changes over one length of time."""

    minutes: int
    changes: Floats  # rows by columns; NaN where they cannot be told
    seizures: Ints  # which of the record's have enough signal before them
    excess: Floats  # those by columns: the change before it, less the mean at its surrogate times
    variances: Floats  # the same shape: at the surrogate times
    p_values: Floats  # for each column, corrected for the number of columns
    independent: float  # about so many unrelated surrogate times each seizure has

    def deviations(self, without: int = -1) -> Floats:
        """For each column, in standard deviations of the surrogates."""
        kept = self.seizures != without
        return np.asarray(self.excess[kept].sum(axis=0) / np.sqrt(self.variances[kept].sum(axis=0) + 1e-9))


def contrast(record: PrecursorRecord, minutes: int, random: np.random.Generator) -> Contrast | None:
    """None if fewer than two seizures have enough signal before them."""
    change = changes(record.values, minutes)
    change[~np.isfinite(record.values).any(axis=1)] = np.nan
    rows = np.flatnonzero(np.isfinite(change).any(axis=1))
    if len(seizures := np.flatnonzero(np.isin(record.onsets, rows))) < 2:
        return None
    scores, onsets = _standardised(change[rows]), np.searchsorted(rows, record.onsets[seizures])
    span = min(max(_NEAR_S, _NEAR_LENGTHS * 60 * minutes) // ROW_S, len(rows))
    starts = np.clip(onsets - span // 2, 0, len(rows) - span)
    means = np.array([scores[start : start + span].mean(axis=0) for start in starts])
    variances = np.array([scores[start : start + span].var(axis=0) for start in starts])
    spread, excess = np.sqrt(variances.sum(axis=0) + 1e-9), scores[onsets] - means
    drawn = sum(scores[start + random.integers(span, size=_DRAWS)] for start in starts) - means.sum(axis=0)
    # The largest of all columns in each draw is what the best-looking column must beat.
    largest = np.sort(np.abs(drawn / spread).max(axis=1))
    as_large = _DRAWS - np.searchsorted(largest, np.abs(excess.sum(axis=0) / spread) - 1e-9)
    independent = 1 + span * ROW_S / (60 * minutes)
    return Contrast(minutes, change, seizures, excess, variances, (as_large + 1) / (_DRAWS + 1), independent)


def _standardised(change: Floats) -> Floats:
    """In robust standard deviations from each column's median, which also stands in for what is missing."""
    scores = np.zeros(change.shape)
    for k in np.flatnonzero(np.isfinite(change).any(axis=0)).tolist():
        present = np.isfinite(change[:, k])
        low, middle, high = np.quantile(change[present, k], (0.16, 0.5, 0.84))
        if high - low > 1e-9 * abs(middle) + 1e-12:
            scores[present, k] = 2 * (change[present, k] - middle) / (high - low)
    return scores.clip(-_MOST_SPREADS, _MOST_SPREADS)
