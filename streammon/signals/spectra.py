"""The spectrum of the last few seconds, in steps of half a hertz at any sampling rate."""

from functools import cache

import numpy as np
from scipy import fft, signal

from streammon.arrays import Floats, summing_kernel

HZ_PER_BIN = 0.5
WINDOW_S, _HIGHEST_HZ = 2.5, 46
# Below this rate there is no band above the EEG in which to see muscle.
LOWEST_EEG_RATE = 40.0


@cache
def bins(low_hz: float, high_hz: float) -> slice:
    """Both ends included."""
    return slice(round(low_hz / HZ_PER_BIN), round(high_hz / HZ_PER_BIN) + 1)


def tapered_spectra(windows: Floats, taper: Floats) -> Floats:
    """Of each row less its mean."""
    spectra: Floats = fft.rfft(_tapered(np.ascontiguousarray(windows), taper, 0), overwrite_x=True)
    return spectra


@summing_kernel
def _tapered(windows: Floats, taper: Floats, start: int) -> Floats:
    tapered = np.empty((len(windows), len(taper)))
    for row in range(len(windows)):
        x, total = windows[row], 0.0
        for i in range(len(x)):
            total += x[i]
        mean, part = total / len(x), x[start:]
        for i in range(len(taper)):
            tapered[row, i] = (part[i] - mean) * taper[i]
    return tapered


class SpectrumMeter:
    def __init__(self, rate: float) -> None:
        self.length, self._part = round(WINDOW_S * rate), round(rate / HZ_PER_BIN)
        hann = signal.windows.hann(self._part, sym=False)
        self._hann = hann / np.sqrt(np.sum(hann**2) * rate / 2)  # so that the power is a density

    def power(self, windows: Floats) -> Floats:
        """For each channel, smoothed over neighbouring bins."""
        x = np.ascontiguousarray(windows)
        first, last = (
            fft.rfft(_tapered(x, self._hann, start))[:, : bins(0, _HIGHEST_HZ).stop]
            for start in (0, x.shape[1] - self._part)
        )
        power: Floats = (first.real**2 + first.imag**2 + last.real**2 + last.imag**2) / 2 + 1e-200
        power[:, 1:-1] = (power[:, :-2] + 2 * power[:, 1:-1] + power[:, 2:]) / 4
        return power
