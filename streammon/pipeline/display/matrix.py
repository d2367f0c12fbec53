"""Galka's matrix of AR cross-prediction distances between all stretches of a period, from their spectra."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streammon.core.arrays import Floats
from streammon.core.channels import Layout
from streammon.detectors.signals.spectrogram import BANDS
from streammon.pipeline.display.trends import Trend, main_channels

_ORDER, _MOST_CHANNELS = 12, 32
# White noise 40 dB down, so that what is too faint to see makes no distance.
_NOISE_FLOOR = 1e-4
_SHORTEST_S, _LEAST_TOP = 4, 0.5
_LAGS = np.arange(_ORDER + 1)
_COSINES = np.cos(np.pi * np.outer(np.arange(BANDS) + 0.5, _LAGS) / BANDS)


class Matrix(NamedTuple):
    """`distances[i, j]` is the logarithm of how much worse i's model predicts stretch j than j's own."""

    start_s: float
    stretch_s: float
    distances: Floats  # NaN where one of the two has no good signal

    @property
    def end_s(self) -> float:
        return self.start_s + self.stretch_s * len(self.distances)

    @property
    def top(self) -> float:
        """For a scale of colours, on which a steady signal stays dark."""
        known = self.distances[np.isfinite(self.distances)]
        return max(float(np.quantile(known, 0.9)) if len(known) else 0.0, _LEAST_TOP)


def cross_prediction_matrix(
    trends: Sequence[tuple[Layout, Trend]],
    row_s: float,
    from_s: float,
    to_s: float,
    channel: str | None = None,
    most_stretches: int = 200,
) -> Matrix:
    """Of one channel, or the mean over those that stand for the stream. Later trends overlay earlier ones."""
    first = math.floor(from_s / row_s)
    rows = max(math.ceil(to_s / row_s) - first, 1)
    joined = max(math.ceil(rows / most_stretches), math.ceil(_SHORTEST_S / row_s))
    count, names = math.ceil(rows / joined), _names(trends, channel)
    totals, shared = np.zeros((2, count, count))
    for name in names:
        decibels = np.full((count * joined, BANDS), np.nan)
        for layout, trend in (each for each in trends if name in each[0].names):
            k, places = layout.names.index(name), np.rint(trend.times_s / row_s).astype(np.int64) - 1 - first
            good = (places >= 0) & (places < rows) & (trend.bad[:, k] <= 0.5)
            decibels[places[good]] = trend.spectra[good, k]
        known = np.isfinite(decibels.sum(axis=1)).reshape(count, joined).sum(axis=1)
        sums = np.nansum(decibels.reshape(count, joined, BANDS), axis=1)
        pairs = np.ix_(known > 0, known > 0)
        totals[pairs] += _distances(sums[known > 0] / known[known > 0, np.newaxis])
        shared[pairs] += 1
    return Matrix(first * row_s, joined * row_s, totals / np.where(shared, shared, np.nan))


def _names(trends: Sequence[tuple[Layout, Trend]], channel: str | None) -> list[str]:
    if any(channel in layout.names for layout, _ in trends):
        return [str(channel)]
    names = [layout.names[k] for layout, _ in trends[-1:] for k in main_channels(layout)]
    return names[:: math.ceil(len(names) / _MOST_CHANNELS) or 1]


def _distances(decibels: Floats) -> Floats:
    correlations = 10 ** ((decibels - decibels.max(axis=1, keepdims=True)) / 10) @ _COSINES
    correlations[:, 0] *= 1 + _NOISE_FLOOR
    covariances = correlations[:, np.abs(_LAGS - _LAGS[:, np.newaxis])]
    models = np.linalg.inv(covariances)[:, 0]
    models /= models[:, :1]
    products = (models[:, :, np.newaxis] * models[:, np.newaxis]).reshape(len(models), len(_LAGS) ** 2)
    errors = products @ covariances.reshape(products.shape).T
    return np.asarray(np.log(np.maximum(errors / errors.diagonal(), 1)))
