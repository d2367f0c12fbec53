"""How much an ECG looks like ventricular flutter or fibrillation: one wave that never rests."""

from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from streammon.arrays import Floats

WINDOW_S = 3.0
_PASSED_HZ, _WAVE_HZ = (1.0, 30.0), (1.9, 9.0)


class Waveform(NamedTuple):
    """One value for each lead."""

    frequency: Floats  # of the strongest wave, in Hz
    concentration: Floats  # the share of the power near that
    band_share: Floats  # the share of the power at the rates of fibrillation
    kurtosis: Floats  # 1.5 for a sine, 3 for noise, and far more for beats on a baseline
    restlessness: Floats  # the median slope over the 95th percentile
    size: Floats  # from trough to peak


class WaveformMeter:
    def __init__(self, rate: float) -> None:
        self.length = round(WINDOW_S * rate)
        self._taper = signal.windows.tukey(self.length, 0.2)
        self._hz = fft.rfftfreq(self.length, 1 / rate)
        self._gain = np.clip(self._hz - _PASSED_HZ[0], 0, 1) * (self._hz < _PASSED_HZ[1])
        self._edge = round(0.2 * rate)

    def measure(self, windows: Floats) -> Waveform:
        x, hz = np.nan_to_num(windows), self._hz
        spectrum = fft.rfft((x - x.mean(axis=1, keepdims=True)) * self._taper) * self._gain
        wave = fft.irfft(spectrum, self.length)[:, self._edge : -self._edge]
        size = np.ptp(wave, axis=1)
        scale = np.maximum(size, 1e-100)[:, np.newaxis]
        power, squares = np.abs(spectrum / scale) ** 2 + 1e-30, (wave / scale) ** 2 + 1e-30
        shares = power / power.sum(axis=1, keepdims=True)
        frequency = hz[power.argmax(axis=1)]
        near = np.abs(hz - frequency[:, np.newaxis]) <= np.maximum(0.7, 0.3 * frequency[:, np.newaxis])
        slopes = np.sort(np.abs(np.diff(wave)))
        return Waveform(
            frequency=frequency,
            concentration=np.sum(shares * near, axis=1),
            band_share=shares[:, (hz >= _WAVE_HZ[0]) & (hz <= _WAVE_HZ[1])].sum(axis=1),
            kurtosis=np.mean(squares**2, axis=1) / np.mean(squares, axis=1) ** 2,
            restlessness=slopes[:, slopes.shape[1] // 2] / (slopes[:, int(0.95 * slopes.shape[1])] + 1e-100),
            size=size,
        )
