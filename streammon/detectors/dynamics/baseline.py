"""What is usual for one channel: a robust centre and spread for each measure."""

import numpy as np

from streammon.core.arrays import Floats, Ints, brief_kernel
from streammon.core.saved_state import Schema
from streammon.detectors.dynamics.compared_measures import Comparison

_FEWEST_VALUES = 5
_SHOWN = 3  # spreads to each side, in the band that charts draw


class Baseline:
    """Learnt from smoothed values, the latest `memory` of them.

    `independent_after` says, for each measure, after how many steps two smoothed values share no
    samples. If `wanders`, slow changes count as usual and widen the spread, as suits EEG. If not,
    the spread is held to that between neighbouring independent values, so a drift stands out.
    """

    STATE = Schema(
        independent_after=("_independent_after", Ints),
        memory=("_memory", int),
        wanders=("_wanders", bool),
        raw_spread=("_raw_spread", Floats),
        history=("_history", Floats),
        centre=("centre", Floats),
        spread=("spread", Floats),
        edges=("edges", Floats),
    )

    def __init__(self, raw: Floats, independent_after: Ints, memory: int, wanders: bool) -> None:
        self._independent_after = independent_after
        self._memory = memory
        self._wanders = wanders
        self._raw_spread = _centres_and_spreads(np.sort(np.ascontiguousarray(raw.T)))[1]
        self._history = raw[:0].astype(np.float32)
        self.centre = np.full(raw.shape[1], np.nan)
        self.spread = np.full(raw.shape[1], np.nan)

    def __len__(self) -> int:
        return len(self._history)

    def learn(self, smoothed: Floats, comparison: Comparison) -> None:
        self._history = np.concatenate([self._history, smoothed], dtype=np.float32)[-self._memory :]
        columns = np.ascontiguousarray(self._history.T)
        self.centre, spread, counts = _centres_and_spreads(np.sort(columns).astype(np.float64))
        if not self._wanders:
            spread = np.fmin(spread, list(map(_step_spread, columns, self._independent_after)))
        # A few values can lie close together by chance. Until there are many, lean on the
        # scatter before smoothing, and leave room for the error of the estimates themselves.
        independent = np.maximum(counts, 1) / self._independent_after
        expected = 0.5 * self._raw_spread * np.minimum(1, 10 / independent)
        least = np.fmax(comparison.least_spreads, comparison.least_shares * np.abs(self.centre))
        self.spread = np.fmax(np.fmax(least, spread), expected) * (1 + 2 / independent)
        self.edges = comparison.from_scale(self.centre + np.outer((-_SHOWN, _SHOWN), self.spread)).ravel()


def _sorted_values(column: Floats) -> Floats:
    return np.sort(column[np.isfinite(column)])


@brief_kernel
def _centres_and_spreads(ordered: Floats) -> tuple[Floats, Floats, Floats]:
    """Each row's median; half the range of its middle 68%, which is a Gaussian's deviation; and its count."""
    centres, spreads, counts = np.empty(len(ordered)), np.empty(len(ordered)), np.empty(len(ordered))
    for k in range(len(ordered)):
        first, end, row = 0, ordered.shape[1], ordered[k]
        while end and not row[end - 1] < np.inf:
            end -= 1
        while first < end and row[first] == -np.inf:
            first += 1
        count = counts[k] = end - first
        centres[k] = spreads[k] = np.nan
        if count >= _FEWEST_VALUES:
            centres[k] = row[first + count // 2]
            spreads[k] = (row[first + int(0.84 * count)] - row[first + int(0.16 * count)]) / 2
    return centres, spreads, counts


def _step_spread(column: Floats, apart: int) -> float:
    steps = _sorted_values(np.abs(column[apart:] - column[:-apart]))
    return steps[int(0.68 * len(steps))] / np.sqrt(2) if len(steps) > 2 * _FEWEST_VALUES else np.nan
