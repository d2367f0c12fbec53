"""A series with matched ends and its iAAFT surrogates, which several tests can share."""

from collections.abc import Callable
from typing import NamedTuple, SupportsFloat

import numpy as np

from streammon.core.arrays import Floats
from streammon.measures.checks import whole_number
from streammon.nonlinearity.checks import Seed
from streammon.nonlinearity.ends import match_ends, with_matched_ends
from streammon.nonlinearity.ranking import RankTest, Tail
from streammon.nonlinearity.scaling import standardised
from streammon.nonlinearity.straightening import straightened
from streammon.nonlinearity.surrogates import ITERATIONS, surrogate_ranks


class Ensemble(NamedTuple):
    rows: Floats  # the series, then its surrogates; standardised

    def rank(self, statistic: Callable[[Floats], SupportsFloat], tail: Tail) -> RankTest:
        values = np.array([statistic(row) for row in self.rows])
        return RankTest(float(values[0]), values[1:], tail)


class GrowingEnsemble:
    """It makes each surrogate when it is first asked for."""

    def __init__(self, series: Floats, seed: Seed, iterations: int, coarse: bool = False) -> None:
        self._rows, self._iterations = with_matched_ends(series)[np.newaxis], iterations
        self._random, self._coarse = np.random.default_rng(seed), coarse

    def first(self, surrogates: int) -> Ensemble:
        if (lacking := surrogates + 1 - len(self._rows)) > 0:
            ranks = surrogate_ranks(self._rows[0], 0, lacking, self._random, self._iterations, self._coarse)
            self._rows = np.vstack([self._rows, np.sort(self._rows[0])[ranks]])
        return Ensemble(self._rows[: surrogates + 1])


def make_ensemble(series: Floats, surrogates: int, seed: Seed, iterations: int = ITERATIONS) -> Ensemble:
    return GrowingEnsemble(series, seed, iterations).first(whole_number(surrogates, 1, "surrogates"))


def make_control_ensemble(series: Floats, surrogates: int, seed: Seed) -> Ensemble:
    """Surrogates of the straightened series, put back on the series' own values.

    iAAFT keeps the spectrum of what was measured, not that of the process behind it. So on a linear
    process that was measured through a skewed function, tests reject too often; against these they do not.
    """
    straight = straightened(series)
    matched = match_ends(straight)
    if not np.ptp(straight[matched]):
        matched = slice(None)
    own = standardised(series[matched])
    ranks = surrogate_ranks(straight[matched], 0, surrogates, seed, ITERATIONS)
    return Ensemble(np.vstack([own, np.sort(own)[ranks]]))
