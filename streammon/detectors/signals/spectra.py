"""The spectrum of the last few seconds, in steps of half a hertz at any sampling rate."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from streammon.core.arrays import Floats, Singles, summing_kernel

HZ_PER_BIN = 0.5
WINDOW_S, HIGHEST_HZ = 2.5, 46
# Below this rate there is no band above the EEG in which to see muscle.
LOWEST_EEG_RATE = 40.0
# The transform takes so many rows at once, and as long for each row that is left over.
_ROWS_AT_ONCE = 4


@cache
def bins(low_hz: float, high_hz: float) -> slice:
    """Both ends included."""
    return slice(round(low_hz / HZ_PER_BIN), round(high_hz / HZ_PER_BIN) + 1)


def tapered_spectra(windows: Floats, taper: Floats, start: int = 0) -> tuple[NDArray[np.complex64], Floats]:
    """Of each row less its mean, from `start` on: a spectrum, and the scale that it was divided by."""
    count = len(windows)
    scaled, scales = np.empty((count + -count % _ROWS_AT_ONCE, len(taper)), np.float32), np.empty(count)
    scaled[count:] = 0
    _scale_and_taper(scaled, scales, np.ascontiguousarray(windows), taper, start)
    return fft.rfft(scaled)[:count], scales


def tapered_power(windows: Floats, taper: Floats, end: int, start: int = 0) -> Floats:
    """In the bins before `end`."""
    spectra, scales = tapered_spectra(windows, taper, start)
    power: Floats = np.square(np.abs(spectra[:, :end]) * scales[:, np.newaxis])
    return power


@summing_kernel
def _scale_and_taper(scaled: Singles, scales: Floats, windows: Floats, taper: Floats, start: int) -> None:
    """To a mean size of 1, after which single precision will do."""
    for row in range(len(windows)):
        part, mean, size = windows[row, start:], 0.0, 0.0
        for i in range(windows.shape[1]):
            mean += windows[row, i]
        mean /= windows.shape[1]
        for i in range(len(taper)):
            size += abs((part[i] - mean) * taper[i])
        scales[row] = size / len(taper) + 1e-150
        gain = 1 / scales[row]
        for i in range(len(taper)):
            scaled[row, i] = (part[i] - mean) * taper[i] * gain


class SpectrumMeter:
    def __init__(self, rate: float) -> None:
        self.length, self._part = round(WINDOW_S * rate), round(rate / HZ_PER_BIN)
        hann = signal.windows.hann(self._part, sym=False)
        self._hann = hann / np.sqrt(np.sum(hann**2) * rate / 2)  # so that the power is a density

    def power(self, windows: Floats) -> Floats:
        """For each channel, smoothed over neighbouring bins."""
        first, last = (
            tapered_power(windows, self._hann, bins(0, HIGHEST_HZ).stop, start)
            for start in (0, windows.shape[1] - self._part)
        )
        power: Floats = (first + last) / 2 + 1e-200
        power[:, 1:-1] = (power[:, :-2] + 2 * power[:, 1:-1] + power[:, 2:]) / 4
        return power
