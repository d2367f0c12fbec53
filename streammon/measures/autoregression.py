"""Distances by autoregressive cross-prediction, eq. 4 to 6 of Galka, Hansen, Ozaki and Pfister.

A segment is reduced to the means and covariances of its lagged copies. Fitting a model and
scoring any other model on that segment then need no second pass over the samples.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from streammon.core.arrays import Floats, brief_kernel, summing_kernel
from streammon.measures.checks import as_series, is_measurable, whole_number

# White noise 120 dB down keeps the fit solvable for a sine, which AR(2) predicts without error.
_NOISE_FLOOR = 1e-12


class Moments(NamedTuple):
    """Of (x[i], x[i - 1], ..., x[i - order]). Leading axes count segments."""

    mean: Floats
    covariance: Floats


class Model(NamedTuple):
    """The residual is weights . (x[i], ..., x[i - order]) - constant, with weights[0] = 1."""

    weights: Floats
    constant: Floats


def ar_distances(segments: Iterable[ArrayLike], order: int = 12) -> Floats:
    """D[k, l] = ln(residual variance of k's model on l / that of l's own model).

    The models have a constant term, and D is not symmetrised. Row 0 follows a series against its
    first segment. Segments may differ in length; one without a measure has NaN in its row and column.

    >>> noise = np.random.default_rng(0).normal(size=4000)
    >>> ar_distances([noise[:2000], np.cumsum(noise[2000:])], order=2)[1].round(1).tolist()  # ln 2, 0
    [0.7, 0.0]
    """
    order = whole_number(order, 1, "order")
    series = [as_series(segment, 2 * order + 2, f"segment {k}") for k, segment in enumerate(segments)]
    distances = np.full((len(series), len(series)), np.nan)
    usable = [k for k, segment in enumerate(series) if is_measurable(segment[order:])]
    if not usable:
        return distances
    each = [lagged_moments(series[k][np.newaxis], order) for k in usable]
    moments = Moments(*(np.concatenate(part) for part in zip(*each, strict=True)))
    models = fit(moments)
    own = residual_variance(models, moments)
    for k, weights, constant in zip(usable, *models, strict=True):
        distances[k, usable] = distance(Model(weights, constant), moments, own)
    return distances


def lagged_moments(windows: Floats, order: int) -> Moments:
    return Moments(*_lagged_moments(np.ascontiguousarray(windows), order))


def moments_around_gaps(window: Floats, order: int) -> Moments | None:
    """From the lagged copies that hold no NaN, so a gap biases nothing. None if they are too few."""
    lagged = np.lib.stride_tricks.sliding_window_view(window, order + 1)[:, ::-1]
    lagged = lagged[np.convolve(np.isnan(window), np.ones(order + 1), "valid") == 0]
    if len(lagged) < len(window) / 2:
        return None
    centred = lagged - (mean := lagged.mean(axis=0))
    covariance = centred.T @ centred / len(lagged)
    return Moments(mean, covariance + _NOISE_FLOOR * np.nanvar(window) * np.eye(order + 1))


def fit(moments: Moments) -> Model:
    """Least squares, for every segment at once."""
    weights, size = np.empty(moments.mean.shape), moments.mean.shape[-1]
    _solve(weights.reshape(-1, size), moments.covariance.reshape(-1, size, size).copy())
    return Model(weights, np.vecdot(weights, moments.mean))


def residual_variance(model: Model, moments: Moments) -> Floats:
    bias = np.vecdot(model.weights, moments.mean) - model.constant
    scatter = np.vecdot(model.weights, np.vecdot(moments.covariance, model.weights[..., np.newaxis, :]))
    variance: Floats = scatter + bias**2
    return variance


def distance(model: Model, moments: Moments, own_variance: Floats) -> Floats:
    # No model beats a segment's own, so a ratio under 1 is rounding.
    return np.log(np.maximum(residual_variance(model, moments) / own_variance, 1.0))


@brief_kernel
def _solve(weights: Floats, covariances: Floats) -> None:
    """By elimination from the longest lag down. The matrices are positive definite, so it needs no pivots."""
    for row in range(len(weights)):
        matrix, own = covariances[row], weights[row]
        for last in range(len(own) - 1, 0, -1):
            for a in range(1, last):
                share = matrix[last, a] / matrix[last, last]
                for b in range(a + 1):
                    matrix[a, b] -= share * matrix[last, b]
        own[0] = 1.0
        for a in range(1, len(own)):
            explained = 0.0
            for b in range(a):
                explained += matrix[a, b] * own[b]
            own[a] = -explained / matrix[a, a]


@summing_kernel
def _lagged_moments(windows: Floats, order: int) -> tuple[Floats, Floats]:
    count, length = windows.shape
    rows = length - order
    mean = np.empty((count, order + 1))
    covariance = np.empty((count, order + 1, order + 1))
    x = np.empty(length)
    for w in range(count):
        # Centring first keeps the precision that a large offset would take from the products.
        window, offset, total, squares = windows[w], 0.0, 0.0, 0.0
        for i in range(length):
            offset += window[i]
        offset /= length
        for i in range(length):
            x[i] = window[i] - offset
        for i in range(length):
            squares += x[i] * x[i]
        latest = x[order:]
        for i in range(rows):
            total += latest[i]
        for a in range(order + 1):
            total += x[order - a] - x[length - a] if a else 0.0
            mean[w, a] = total / rows
        for lag in range(order + 1):
            products, earlier = 0.0, x[order - lag :]
            for i in range(rows):
                products += latest[i] * earlier[i]
            for a in range(order + 1 - lag):
                b = a + lag
                if a > 0:  # the same sum, one sample earlier
                    products += x[order - a] * x[order - b] - x[length - a] * x[length - b]
                covariance[w, a, b] = covariance[w, b, a] = products / rows - mean[w, a] * mean[w, b]
        floor = _NOISE_FLOOR * squares / length
        for a in range(order + 1):
            covariance[w, a, a] += floor
            mean[w, a] += offset
    return mean, covariance
