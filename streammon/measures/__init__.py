"""Measures of a time series, as pure functions.

A measure of a constant series, or of one that holds NaN or infinity, is NaN.
"""

from streammon.measures.autoregression import ar_distances
from streammon.measures.complexity import lempel_ziv_complexity, permutation_entropy, sample_entropy
from streammon.measures.dimension import correlation_dimension, correlation_sums
from streammon.measures.entropy import spectral_entropy, wavelet_entropy
from streammon.measures.fractal import dfa_exponent, higuchi_dimension
from streammon.measures.lyapunov import lyapunov_exponent
from streammon.measures.segmentation.series import change_points
from streammon.measures.slope import (
    incremental_slope,
    incremental_slope_3d,
    sign_walk,
    slope_change_point,
    walk_correlation,
)

__all__ = [
    "ar_distances",
    "change_points",
    "correlation_dimension",
    "correlation_sums",
    "dfa_exponent",
    "higuchi_dimension",
    "incremental_slope",
    "incremental_slope_3d",
    "lempel_ziv_complexity",
    "lyapunov_exponent",
    "permutation_entropy",
    "sample_entropy",
    "sign_walk",
    "slope_change_point",
    "spectral_entropy",
    "walk_correlation",
    "wavelet_entropy",
]
