"""A statistic of a series, ranked among the same statistic of its surrogates."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from streammon.core.arrays import Floats

LEVEL, _HIGHEST_LEVEL = 0.05, 0.2
Tail = Literal["upper", "lower", "both"]


@dataclass(frozen=True, eq=False)
class RankTest:
    statistic: float
    surrogate_statistics: Floats
    tail: Tail  # where a value speaks against the surrogates' hypothesis

    @property
    def rank(self) -> int:
        """From 1, the smallest, to the number of surrogates plus 1. A tie ranks in the middle."""
        below, above = self._below_and_above
        return 1 + below + (len(self.surrogate_statistics) - below - above) // 2

    @property
    def p_value(self) -> float:
        """(1 + surrogates that are as extreme) / (1 + surrogates); doubled for both tails."""
        series = len(self.surrogate_statistics) + 1
        upper, lower = ((series - count) / series for count in self._below_and_above)
        return {"upper": upper, "lower": lower, "both": min(1.0, 2 * min(upper, lower))}[self.tail]

    @property
    def deviation(self) -> float:
        """How far the statistic lies towards its tail, in standard deviations of the surrogates."""
        excess = self.statistic - self.surrogate_statistics.mean()
        towards = {"upper": excess, "lower": -excess, "both": abs(excess)}[self.tail]
        return float(towards / max(self.surrogate_statistics.std(), 1e-3 * abs(self.statistic), 1e-6))

    @property
    def level(self) -> float:
        """5%, or the smallest p-value that so few surrogates can give, up to 20%."""
        smallest = (2 if self.tail == "both" else 1) / (len(self.surrogate_statistics) + 1)
        return min(max(LEVEL, smallest), _HIGHEST_LEVEL)

    @property
    def rejected(self) -> bool:
        return self.p_value <= self.level

    @cached_property
    def _below_and_above(self) -> tuple[int, int]:
        # A surrogate of a periodic series is the series again, and then differs only by rounding.
        margin = 1e-9 * max(abs(self.statistic), 1e-3)
        differences = self.statistic - self.surrogate_statistics
        return int(np.count_nonzero(differences > margin)), int(np.count_nonzero(differences < -margin))
