"""A second estimate of the heart rate, which uses neither the model nor single beats.

The steep parts of an ECG are its QRS complexes, so the size of its slope repeats with the heart's period.
"""

import math

import numpy as np
from scipy import fft, ndimage

from streammon.core.arrays import Floats
from streammon.detectors.ecg.model import RATE

_STEP, _SMOOTHING = 2, 7
_SHORTEST_S, _LONGEST_S = 0.09, 2.4
_PERIODIC, _NEARLY_AS_HIGH, _ALIKE = 0.6, 0.85, 0.5


def period_s(wave: Floats) -> float:
    """The shortest time after which the slope repeats; NaN if it does not, as in an irregular rhythm."""
    envelope = ndimage.uniform_filter1d(np.diff(wave[::_STEP]) ** 2, _SMOOTHING).clip(0) ** 0.5
    envelope -= envelope.mean()
    count, rate = len(envelope), RATE / _STEP
    products = fft.irfft(
        np.abs(fft.rfft(envelope, size := fft.next_fast_len(2 * count, real=True))) ** 2, size
    )
    lags = np.arange(round(_LONGEST_S * rate))
    alike = products[lags] / (products[0] + 1e-300) * count / (count - lags)
    is_top = (alike[1:-1] > alike[:-2]) & (alike[1:-1] >= alike[2:]) & (lags[1:-1] >= _SHORTEST_S * rate)
    tops = lags[1:-1][is_top]
    if not len(tops) or (best := alike[tops].max()) < _PERIODIC:
        return math.nan
    return float(tops[alike[tops] > _NEARLY_AS_HIGH * best][0] / rate)


def contradicts(wave: Floats, intervals_s: list[float], has_ectopy: bool) -> bool:
    """Whether beats are being passed over, or other waves counted, in these latest intervals."""
    period, usual = period_s(wave), [each for each in intervals_s if each > 0]
    if len(usual) < 2 or math.isnan(period):
        return False
    # A wide QRS and its T wave are as steep, but not alike. A rate that has just fallen no longer repeats.
    if sum(usual) > 1.3 * period * len(usual):
        return all(
            _repeats(part, round(period * RATE))
            for part in (wave, wave[-round(max(2.5, 3 * period) * RATE) :])
        )
    # Bigeminy repeats after two beats too, so only a second "beat" that is hardly steep is a T wave.
    pairs = np.add(usual[1:], usual[:-1])
    if has_ectopy or np.abs(pairs / period - 1).max() > 0.1 or min(usual) > 0.5:
        return False
    slopes = np.abs(np.diff(wave[-round(2 * period * RATE) :]))
    folded = np.roll(slopes, -int(slopes.argmax()))
    others = folded[round(0.15 * RATE) : round((period - 0.15) * RATE)]
    return bool(len(others) and others.max() < 0.25 * folded[0])


def _repeats(wave: Floats, lag: int) -> bool:
    slopes = np.diff(wave)
    return bool(max(slopes[k:] @ slopes[:-k] for k in range(lag - 2, lag + 3)) > _ALIKE * (slopes @ slopes))
