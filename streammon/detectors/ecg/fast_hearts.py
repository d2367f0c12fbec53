"""A rodent's heart, whose beats come faster than the model tells them apart."""

import math

import numpy as np
from scipy import fft, ndimage

from streammon.core.arrays import Floats
from streammon.detectors.ecg.model import RATE

FASTEST_FOR_THE_MODEL = 300.0  # beats a minute
_FASTEST, _SPAN, _PADDED = 900.0, 3 * RATE, 30 * RATE
_LAGS = np.arange(round(60 / _FASTEST * RATE), RATE // 2)
_PERIODIC, _NEARLY_AS_HIGH = 0.6, 0.8
_SPIKY = 2.4  # the slope's kurtosis; that of hum or flutter is about 1.5


def fast_rate(wave: Floats) -> float:
    """How many sharp waves a minute the last seconds hold, if they are regular and too fast; else NaN."""
    squares = np.diff(wave[-_SPAN:]) ** 2
    if np.mean(squares**2) <= _SPIKY * squares.mean() ** 2:
        return math.nan
    envelope = ndimage.uniform_filter1d(squares, 5).clip(0) ** 0.5
    envelope -= envelope.mean()
    products = np.correlate(np.pad(envelope, (0, _LAGS[-1])), envelope)
    alike = products[_LAGS] / products[0]
    if alike.max() < _PERIODIC:
        return math.nan
    roughly = _PADDED / _LAGS[np.argmax(alike > _NEARLY_AS_HIGH * alike.max())]
    first, spectrum = round(0.85 * roughly), np.abs(fft.rfft(envelope, _PADDED))
    per_minute = 60 * RATE / _PADDED * (first + int(spectrum[first : round(1.05 * roughly)].argmax()))
    return per_minute if per_minute > FASTEST_FOR_THE_MODEL else math.nan
