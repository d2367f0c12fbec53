"""Tests for the lopsidedness that no linear Gaussian series has, however it is measured."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from streammon.core.arrays import Floats
from streammon.measures.checks import whole_number
from streammon.measures.slope import incremental_slope, walk_correlation
from streammon.nonlinearity.checks import Seed, usable_series
from streammon.nonlinearity.ensemble import Ensemble, make_ensemble
from streammon.nonlinearity.ranking import RankTest

SHORTEST_FOR_ASYMMETRY = 100


@dataclass(frozen=True, eq=False)
class SlopeTest(RankTest):
    """The statistic is the slope's size: a linear series is as likely to lean one way as the other."""

    slope: float
    correlation: float  # of the sign walk with time
    surrogate_correlations: Floats


def slope_test(x: ArrayLike, surrogates: int = 99, seed: Seed = None) -> SlopeTest:
    """Are rises and falls more unequal in number than in linear surrogates (Lu, Ju, Kanters and Chon)?

    >>> from streammon.research.simulation.systems import henon
    >>> result = slope_test(henon(2000), seed=0)
    >>> round(result.slope, 1), result.p_value
    (0.2, 0.01)
    """
    series = usable_series(x, SHORTEST_FOR_ASYMMETRY, "the slope test")
    return compare_slopes(make_ensemble(series, surrogates, seed))


def c3_test(x: ArrayLike, delay: int = 1, surrogates: int = 99, seed: Seed = None) -> RankTest:
    """The third-order autocovariance, the mean of x[k] x[k - delay] x[k - 2 delay], on both tails.

    >>> from streammon.research.simulation.systems import henon
    >>> c3_test(henon(1000), seed=0).rank
    100
    """
    return compare_c3(make_ensemble(_checked(x, delay, "the C3 test"), surrogates, seed), delay)


def reversal_test(x: ArrayLike, delay: int = 1, surrogates: int = 99, seed: Seed = None) -> RankTest:
    """The asymmetry under time reversal, the mean of (x[k] - x[k - delay])³, on both tails.

    >>> from streammon.research.simulation.systems import henon
    >>> reversal_test(henon(1000), seed=0).rank
    1
    """
    return compare_reversal(make_ensemble(_checked(x, delay, "the reversal test"), surrogates, seed), delay)


def compare_slopes(ensemble: Ensemble) -> SlopeTest:
    slopes = np.array([incremental_slope(row) for row in ensemble.rows])
    correlations = np.array([walk_correlation(row) for row in ensemble.rows])
    sizes = np.abs(slopes)
    return SlopeTest(
        float(sizes[0]), sizes[1:], "upper", float(slopes[0]), float(correlations[0]), correlations[1:]
    )


def compare_c3(ensemble: Ensemble, delay: int) -> RankTest:
    # Around the seam, since the surrogates are periodic.
    return ensemble.rank(lambda x: np.mean(x * np.roll(x, delay) * np.roll(x, 2 * delay)), "both")


def compare_reversal(ensemble: Ensemble, delay: int) -> RankTest:
    return ensemble.rank(lambda x: np.mean((step := x[delay:] - x[:-delay]) * step * step), "both")


def shortest_at_delay(delay: int) -> int:
    return SHORTEST_FOR_ASYMMETRY + 3 * delay


def _checked(x: ArrayLike, delay: int, test: str) -> Floats:
    return usable_series(x, shortest_at_delay(whole_number(delay, 1, "delay")), f"{test} at delay {delay}")
