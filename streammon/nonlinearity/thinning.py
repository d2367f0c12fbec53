"""Leaving samples out of an oversampled series, whose steps are so small that they always look linear."""

import numpy as np

from streammon.core.arrays import Floats
from streammon.nonlinearity.scaling import standardised

_OVERSAMPLED = 0.9


def autocorrelation(series: Floats, lag: int) -> float:
    x = standardised(series)
    return float(np.mean(x[lag:] * x[:-lag]))


def thinning_stride(series: Floats, longest: int) -> int:
    """The first, up to `longest`, at which neighbours are no longer nearly equal."""
    return next((k for k in range(1, longest) if autocorrelation(series, k) <= _OVERSAMPLED), max(longest, 1))
