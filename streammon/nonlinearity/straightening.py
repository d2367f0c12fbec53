"""Undoing a curved measurement function, as far as the series shows one.

Normal scores would do it for a series with many independent samples. A slow series has few, so its
histogram is lumpy by chance, and forcing that into a bell makes a linear series nonlinear. So this
takes the rising, piecewise linear function under which a Gaussian autoregression is likeliest.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from streammon.core.arrays import Floats, summing_kernel
from streammon.measures import autoregression as ar
from streammon.nonlinearity.scaling import standardised

_PIECES = 24
_ORDER = 6
_ROUNDS = 4
# Keeps the fit solvable for a sine, which leaves no residual.
_NOISE_FLOOR = 1e-12


def straightened(series: Floats) -> Floats:
    """Standardised, and in the same order as `series`."""
    x = standardised(series).round(10)  # or rounding errors between equal values would be stretched
    reach = ndtri(1 - 5 / len(x))  # leaves five samples to each outer piece
    shares = np.concatenate([[0], ndtr(np.linspace(-reach, reach, _PIECES - 1)), [1]])
    ordered = np.sort(x)
    knots, first = np.unique(ordered[np.rint(shares * (len(x) - 1)).astype(np.int64)], return_index=True)
    ramps = np.clip((x - knots[:-1, np.newaxis]) / np.diff(knots)[:, np.newaxis], 0, 1)
    # A value on a knot belongs half to either piece.
    below = ordered.searchsorted(knots, "left") + ordered.searchsorted(knots, "right")
    counts = np.diff(below) / 2
    rises = np.diff(first).astype(np.float64)
    for _ in range(_ROUNDS):
        weights = ar.fit(ar.lagged_moments((rises @ ramps)[np.newaxis], _ORDER)).weights[0]
        covariance = _residual_covariance(ramps, weights) + _NOISE_FLOOR * np.eye(len(ramps))
        rises = _likeliest_rises(covariance, counts / counts.sum(), rises)
    return standardised(rises @ ramps)


@summing_kernel
def _residual_covariance(ramps: Floats, weights: Floats) -> Floats:
    count, length = len(ramps), ramps.shape[1] - _ORDER
    residuals, covariance = np.empty((count, length)), np.empty((count, count))
    for a in range(count):
        own, ramp, total = residuals[a], ramps[a], 0.0
        for i in range(length):
            residual = 0.0
            for k in range(_ORDER + 1):
                residual += weights[_ORDER - k] * ramp[i + k]
            own[i], total = residual, total + residual
        for i in range(length):
            own[i] -= total / length
        for b in range(a + 1):
            products = 0.0
            for i in range(length):
                products += own[i] * residuals[b, i]
            covariance[a, b] = covariance[b, a] = products / (length - 1)
    return covariance


def _likeliest_rises(covariance: Floats, shares: Floats, start: Floats) -> Floats:
    """Minimise half the residual variance less the mean log slope, by damped Newton steps."""
    rises = start / np.sqrt(start @ covariance @ start)
    for _ in range(50):
        gradient = covariance @ rises - shares / rises
        step = np.linalg.solve(covariance + np.diag(shares / rises**2), gradient)
        largest = np.abs(step / rises).max()
        rises = rises - step / max(1.0, 2 * largest)
        if largest < 1e-4:
            break
    return rises
