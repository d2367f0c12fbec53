"""A series with matched ends and its iAAFT surrogates, which several tests can share."""

from collections.abc import Callable
from typing import NamedTuple, SupportsFloat

import numpy as np

from streammon.arrays import Floats
from streammon.measures.checks import whole_number
from streammon.nonlinearity.checks import Seed
from streammon.nonlinearity.ends import with_matched_ends
from streammon.nonlinearity.ranking import RankTest, Tail
from streammon.nonlinearity.surrogates import ITERATIONS, iaaft


class Ensemble(NamedTuple):
    rows: Floats  # the series, then its surrogates; standardised

    def rank(self, statistic: Callable[[Floats], SupportsFloat], tail: Tail) -> RankTest:
        values = np.array([statistic(row) for row in self.rows])
        return RankTest(float(values[0]), values[1:], tail)


def make_ensemble(series: Floats, surrogates: int, seed: Seed, iterations: int = ITERATIONS) -> Ensemble:
    matched = with_matched_ends(series)
    count = whole_number(surrogates, 1, "surrogates")
    return Ensemble(np.vstack([matched, iaaft(matched, count, seed, iterations=iterations)]))
