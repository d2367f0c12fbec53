"""The mean and spread of some values in each regime."""

from collections import deque
from typing import NamedTuple

import numpy as np

from streammon.core.arrays import Floats, Singles
from streammon.core.saved_state import Schema
from streammon.measures.segmentation.change import MOST_REGIMES

# Most changes are decided within so many steps. Until then, it is open to which regime a step belongs.
UNDECIDED_STEPS = 24


class Averages(NamedTuple):
    counts: Floats
    means: Floats
    spreads: Floats


class Tally:
    """Values are of a window of `window_s`, and count only if that lies within one segment."""

    STATE = Schema(
        regime="_regime",
        totals=("_totals", dict[int, Floats]),
        undecided=("_undecided", list[tuple[float, Singles]]),
    )

    def __init__(self, regime: int, window_s: float, step_s: float) -> None:
        self._regime, self._window_s, self._undecided_s = regime, window_s, UNDECIDED_STEPS * step_s
        self._totals: dict[int, Floats] = {}  # the counts, sums and squares; the longest unseen first
        self._undecided: deque[tuple[float, Singles]] = deque()

    def add(self, time_s: float, values: Floats) -> None:
        """NaN is left out."""
        self.settle(time_s - self._undecided_s)
        self._undecided.append((time_s, values.astype(np.float32)))

    def change(self, start_s: float, regime: int) -> None:
        self.settle(start_s)
        self._undecided = deque(each for each in self._undecided if each[0] - self._window_s >= start_s)
        self._regime = regime
        if regime in self._totals:
            self._totals[regime] = self._totals.pop(regime)
        elif len(self._totals) >= MOST_REGIMES:
            del self._totals[next(iter(self._totals))]

    def averages(self, regime: int | None = None) -> Averages | None:
        """By default, of the present regime."""
        regime = self._regime if regime is None else regime
        parts = [_powers(values) for _, values in self._undecided if regime == self._regime]
        if not (parts := parts + ([self._totals[regime]] if regime in self._totals else [])):
            return None
        counts, sums, squares = np.sum(parts, axis=0)
        counts[counts == 0] = np.nan
        return Averages(
            counts, sums / counts, np.sqrt(np.maximum(squares / counts - (sums / counts) ** 2, 0))
        )

    def settle(self, until_s: float = np.inf) -> None:
        """What came until then belongs to the present regime."""
        while self._undecided and self._undecided[0][0] <= until_s:
            self._totals[self._regime] = self._totals.get(self._regime, 0) + _powers(
                self._undecided.popleft()[1]
            )


def _powers(values: Singles) -> Floats:
    known = np.isfinite(values)
    sums = np.where(known, values, 0).astype(np.float64)
    return np.array([known, sums, sums**2])
