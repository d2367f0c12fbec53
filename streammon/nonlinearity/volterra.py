"""The prediction gain of a second-order Volterra model over an autoregressive one.

Akaike's criterion chooses the AR order, and the Volterra model's memory and number of products. The
gain is then ranked among surrogates, because a linear series gains too if it is measured through a
curved function.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from streammon.core.arrays import Floats
from streammon.nonlinearity.checks import Seed, usable_series
from streammon.nonlinearity.ensemble import Ensemble, make_ensemble
from streammon.nonlinearity.ranking import RankTest

SHORTEST_FOR_VOLTERRA = 300
_MEMORY = 10
# White noise 100 dB down keeps the fit solvable for a series that a model predicts exactly.
_NOISE_FLOOR = 1e-10


def volterra_test(x: ArrayLike, surrogates: int = 99, seed: Seed = None) -> RankTest:
    """`.statistic` is the gain in dB: the ratio of the two models' residual variances, in sample.

    >>> from streammon.research.simulation.systems import henon
    >>> volterra_test(henon(1000), surrogates=19, seed=0).statistic > 80  # the map is such a model
    True
    """
    series = usable_series(x, SHORTEST_FOR_VOLTERRA, "the Volterra test")
    return compare_gains(make_ensemble(series, surrogates, seed))


def compare_gains(ensemble: Ensemble) -> RankTest:
    return ensemble.rank(_prediction_gain, "upper")


def _prediction_gain(x: Floats) -> float:
    lagged = sliding_window_view(x, _MEMORY + 1)[:, ::-1].T  # the target, then lags 1, 2, ...
    older, newer = np.tril_indices(_MEMORY)  # products, ordered by their longer lag
    terms = np.vstack([lagged, lagged[older + 1] * lagged[newer + 1]])
    covariance = np.cov(terms, bias=True)
    covariance[np.diag_indices_from(covariance)] += _NOISE_FLOOR * np.maximum(covariance.diagonal(), 1)

    def nested_fits(columns: list[int]) -> Floats:
        """Akaike's criterion and the residual variance, with the first one, two, ... of `columns`."""
        factor = np.linalg.cholesky(covariance[np.ix_([*columns, 0], [*columns, 0])])
        variances = np.cumsum(factor[-1, :0:-1] ** 2)[::-1]
        criteria = terms.shape[1] * np.log(variances) + 2 * np.arange(1, len(columns) + 1)
        return np.column_stack([criteria, variances])

    lags = list(range(1, _MEMORY + 1))
    linear = nested_fits(lags)
    volterra = np.vstack(
        [nested_fits([*lags[:m], *range(_MEMORY + 1, _MEMORY + 1 + m * (m + 1) // 2)])[m:] for m in lags]
    )
    linear_variance, volterra_variance = (fits[fits[:, 0].argmin(), 1] for fits in (linear, volterra))
    return float(10 * np.log10(linear_variance / volterra_variance))
