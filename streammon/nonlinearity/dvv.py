"""The delay vector variance of Gautama, Mandic and Van Hulle.

Where the paper is silent or differs:

- Each curve is compared with the mean of all the others, so that the series is treated as a
  surrogate is, over the spans at which every curve has a value.
- The column "RMSE" of the paper's Table I holds the mean square. Both are reported.
- The ends of the series are matched first.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from streammon.core.arrays import Floats
from streammon.measures.checks import whole_number
from streammon.nonlinearity.checks import Seed, usable_series
from streammon.nonlinearity.coarse_variances import coarse_target_variances
from streammon.nonlinearity.ensemble import Ensemble, GrowingEnsemble, make_ensemble
from streammon.nonlinearity.ranking import RankTest
from streammon.nonlinearity.scaling import standardised
from streammon.nonlinearity.stages import is_settled, stages
from streammon.nonlinearity.target_variances import target_variances

SPANS = np.linspace(-3, 3, 50)
SPANS.flags.writeable = False
SMALLEST_SET = 30
_FEWEST_VECTORS = 100


@dataclass(frozen=True, eq=False)
class DvvTest(RankTest):
    """The DVV plot is `variances` against `spans`; the scatter diagram, the surrogates' against them."""

    spans: Floats
    variances: Floats
    surrogate_variances: Floats  # surrogates by spans

    @property
    def rmse(self) -> float:
        return self.statistic

    @property
    def mse(self) -> float:
        return self.statistic**2


def dvv_test(x: ArrayLike, dimension: int, surrogates: int = 99, seed: Seed = None) -> DvvTest:
    """Do similar pasts have more similar, or less similar, next values than in linear surrogates?

    >>> from streammon.research.simulation.systems import henon
    >>> result = dvv_test(henon(1000), 2, surrogates=19, seed=0)
    >>> result.rank, result.p_value, round(result.mse, 1)
    (20, 0.05, 0.1)
    """
    return compare_variances(make_ensemble(_checked(x, dimension), surrogates, seed), dimension)


def dvv_dimension(x: ArrayLike, dimensions: Iterable[int] = range(2, 26)) -> int:
    """The embedding dimension with the least target variance, which is how the paper chooses it.

    The choice rests on the few sets at the smallest span, so another draw may give another.
    """
    candidates = [whole_number(m, 1, "each dimension") for m in dimensions]
    if not candidates:
        raise ValueError("dimensions is empty")
    series = standardised(_checked(x, max(candidates)))
    return min(candidates, key=lambda m: np.nanmin(target_variances(series, m, SPANS, SMALLEST_SET)))


def compare_variances(
    ensemble: Ensemble, dimension: int, advance: Callable[[], None] = lambda: None
) -> DvvTest:
    """`advance` is called after each curve."""
    curves = np.empty((len(ensemble.rows), len(SPANS)))
    for curve, row in zip(curves, ensemble.rows, strict=True):
        curve[:] = target_variances(row, dimension, SPANS, SMALLEST_SET)
        advance()
    return _compared(curves)


def compare_variances_in_stages(ensemble: GrowingEnsemble, surrogates: int) -> DvvTest:
    """For the monitor's windows, which are short enough for the coarse kernel."""
    curves: list[Floats] = []
    for count in stages(surrogates):
        new = ensemble.first(count).rows[len(curves) :]
        curves += list(coarse_target_variances(new, SPANS, SMALLEST_SET))
        # Each error is against the mean of the other curves, so it moves a little as more come.
        if is_settled(test := _compared(np.array(curves)), surrogates, margin=1):
            break
    return test


def _compared(curves: Floats) -> DvvTest:
    shared = curves[:, np.isfinite(curves).all(axis=0)]
    others = (shared.sum(axis=0) - shared) / (len(curves) - 1)
    errors = np.sqrt(np.mean((shared - others) ** 2, axis=1))
    return DvvTest(float(errors[0]), errors[1:], "upper", SPANS, curves[0], curves[1:])


def shortest_for_dvv(dimension: int) -> int:
    return math.ceil((dimension + _FEWEST_VECTORS) / 0.9)


def _checked(x: ArrayLike, dimension: int) -> Floats:
    shortest = shortest_for_dvv(whole_number(dimension, 1, "dimension"))
    return usable_series(x, shortest, f"the DVV test in {dimension} dimensions")
