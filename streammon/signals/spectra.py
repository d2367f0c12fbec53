"""The spectrum of the last few seconds, in steps of half a hertz at any sampling rate."""

import numpy as np
from scipy import fft, signal

from streammon.arrays import Floats

HZ_PER_BIN = 0.5
WINDOW_S = 2.5
# Below this rate there is no band above the EEG in which to see muscle.
LOWEST_EEG_RATE = 40.0


def bins(low_hz: float, high_hz: float) -> slice:
    """Both ends included."""
    return slice(round(low_hz / HZ_PER_BIN), round(high_hz / HZ_PER_BIN) + 1)


class SpectrumMeter:
    def __init__(self, rate: float) -> None:
        self.length, self._part = round(WINDOW_S * rate), round(rate / HZ_PER_BIN)
        hann = signal.windows.hann(self._part, sym=False)
        self._hann = hann / np.sqrt(np.sum(hann**2) * rate / 2)  # so that the power is a density

    def power(self, windows: Floats) -> Floats:
        """For each channel, smoothed over neighbouring bins."""
        x = windows - windows.mean(axis=1, keepdims=True)
        halves = fft.rfft(np.stack([x[:, : self._part], x[:, -self._part :]]) * self._hann)
        power: Floats = np.mean(halves.real**2 + halves.imag**2, axis=0) + 1e-200
        power[:, 1:-1] = (power[:, :-2] + 2 * power[:, 1:-1] + power[:, 2:]) / 4
        return power
