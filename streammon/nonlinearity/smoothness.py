"""The smoothness test of Jeong, Gore and Peterson, for flows that are sampled finely.

On such data the ratio S mostly measures the roughness that the surrogates' rank ordering adds, and
low-passed noise passes as deterministic. So a series that passes is tested again as phase-randomised
copies, which are linear by construction. Unless they clearly fail, the verdict is `inconclusive`.
So it is if the trajectory does not unfold, or mostly rests: low-passed noise that was measured through
a curved function, or in coarse steps, is smoother than its copies too.

Between S = 0.3 and 0.5 the paper uses a t-test; here it is the rank among the surrogates.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from streammon.core.arrays import Floats, kernel
from streammon.measures.checks import whole_number
from streammon.nonlinearity.checks import Seed, usable_series
from streammon.nonlinearity.embedding import false_neighbours, shortest_for_neighbours
from streammon.nonlinearity.ensemble import Ensemble, GrowingEnsemble
from streammon.nonlinearity.ranking import RankTest
from streammon.nonlinearity.stages import is_settled, stages
from streammon.nonlinearity.surrogates import ITERATIONS, iaaft, phase_randomised

SMOOTH, ROUGH = 0.3, 0.5
_COPIES = 3
# S differs by up to this factor between two draws of one linear process.
_SCATTER = 3.0
_FEWEST_ANGLES = 100
_MOST_FALSE_NEIGHBOURS, _MOST_RESTING = 0.03, 0.25


@dataclass(frozen=True, eq=False)
class SmoothnessTest(RankTest):
    """The difference plot is each step of `angles` against the step before."""

    angles: Floats  # R(t): the cosine between successive directions of the trajectory
    surrogate_angles: Floats  # of the first surrogate
    control_ratio: float  # the least S of the linear copies; NaN where none was needed
    unfolds: bool  # looked at only where the copies fail

    @property
    def ctm(self) -> float:
        return self.statistic

    @property
    def p_value(self) -> float:
        """1 unless it is `deterministic`, since low-passed noise too outranks all its surrogates."""
        return super().p_value if self.verdict == "deterministic" else 1.0

    @property
    def ratio(self) -> float:
        """S: the central tendency measure over the surrogates' mean."""
        return _ratio(self)

    @property
    def entropy(self) -> float:
        """Of the changes of angle, in bits: the paper's alternative to the CTM."""
        sizes = np.abs(np.diff(self.angles))
        shares = sizes[sizes > 0] / sizes.sum()
        return float(-np.sum(shares * np.log2(shares)))

    @property
    def verdict(self) -> str:
        """`deterministic`, `stochastic` or `inconclusive`."""
        if self.surrogate_statistics.max() < 1e-9:  # a sine: nothing is rough, not even a surrogate
            return "inconclusive"
        if not _passes(self):
            return "stochastic"
        beats_copies = self.control_ratio > _needed_of_copies(self)
        return "deterministic" if beats_copies and self.unfolds else "inconclusive"


def smoothness_test(
    x: ArrayLike, dimension: int, delay: int, surrogates: int = 19, seed: Seed = None
) -> SmoothnessTest:
    """Does the trajectory turn more evenly than those of linear surrogates? Not for maps or RR intervals.

    >>> smoothness_test(np.random.default_rng(0).normal(size=1000), 7, 1, seed=0).verdict
    'stochastic'
    """
    shortest = shortest_for_smoothness(
        whole_number(dimension, 2, "dimension"), whole_number(delay, 1, "delay")
    )
    series = usable_series(x, shortest, f"the smoothness test in {dimension} dimensions at delay {delay}")
    return compare_smoothness(series, dimension, delay, surrogates, seed)


def shortest_for_smoothness(dimension: int, delay: int) -> int:
    return math.ceil(((dimension - 1) * delay + _FEWEST_ANGLES) / 0.9)


def compare_smoothness(
    series: Floats,
    dimension: int,
    delay: int,
    surrogates: int,
    seed: Seed,
    iterations: int = ITERATIONS,
    stops_early: bool = False,
) -> SmoothnessTest:
    def ranked(ensemble: Ensemble) -> RankTest:
        return ensemble.rank(lambda row: _central_tendency(_angles(row, dimension, delay)), "lower")

    random = np.random.default_rng(seed)
    growing, control = GrowingEnsemble(series, random, iterations), math.nan
    for count in stages(whole_number(surrogates, 1, "surrogates"), stops_early):
        test = ranked(ensemble := growing.first(count))
        if is_settled(test, surrogates) and _ratio(test) > ROUGH:
            break
    if _passes(test):
        control = math.inf
        # Tapered, or what is left of the seam would roughen the copies.
        tapered = ensemble.rows[0] * np.hanning(ensemble.rows.shape[1])
        for copy in phase_randomised(tapered, _COPIES, random):
            rows = np.vstack([copy, iaaft(copy, surrogates, random, iterations=iterations)])
            own = ranked(Ensemble(rows))
            # Against the series' surrogates too: if a trend made those rough, the series proves nothing.
            control = min(control, _ratio(own), _ratio(replace(test, statistic=own.statistic)))
            if control <= _needed_of_copies(test):
                break
    unfolds = control > _needed_of_copies(test) and _unfolds(series, dimension, delay)
    angles = (_angles(row, dimension, delay) for row in ensemble.rows[:2])
    return SmoothnessTest(
        test.statistic, test.surrogate_statistics, "lower", next(angles), next(angles), control, unfolds
    )


def _ratio(test: RankTest) -> float:
    return float(max(test.statistic, 1e-12) / max(test.surrogate_statistics.mean(), 1e-12))


def _passes(test: RankTest) -> bool:
    """The paper's rule."""
    by_rank = RankTest(test.statistic, test.surrogate_statistics, test.tail)
    return _ratio(test) < SMOOTH or (_ratio(test) < ROUGH and by_rank.rejected)


def _needed_of_copies(test: RankTest) -> float:
    return max(ROUGH, _SCATTER * _ratio(test))


def _unfolds(series: Floats, dimension: int, delay: int) -> bool:
    if (
        len(series) < shortest_for_neighbours(dimension, delay)
        or np.mean(np.diff(series) == 0) > _MOST_RESTING
    ):
        return False
    return false_neighbours(series, dimension, delay) <= _MOST_FALSE_NEIGHBOURS


def _central_tendency(angles: Floats) -> float:
    """Eq. 4: the mean distance from the origin in the difference plot."""
    squares = np.square(angles[1:] - angles[:-1])
    return float(np.sqrt(squares[1:] + squares[:-1]).sum() / (len(squares) - 1))


@kernel
def _angles(x: Floats, dimension: int, delay: int) -> Floats:
    """Eq. 2 and 3. Where the trajectory rests it has no direction, which counts as a right angle."""
    steps = x[1:] - x[:-1]
    count = len(steps) - (dimension - 1) * delay
    squares, products = np.zeros(count), np.zeros(count - 1)
    for k in range(dimension):
        part = steps[k * delay :]
        for t in range(count):
            squares[t] += part[t] ** 2
        for t in range(count - 1):
            products[t] += part[t] * part[t + 1]
    return products / np.sqrt(squares[1:] * squares[:-1] + 1e-300)
