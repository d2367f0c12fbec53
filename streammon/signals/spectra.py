"""The spectrum of the last few seconds, in steps of half a hertz at any sampling rate."""

from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from streammon.arrays import Floats

HZ_PER_BIN = 0.5
WINDOW_S = 2.5
# Below this rate there is no band above the EEG in which to see muscle.
LOWEST_EEG_RATE = 40.0
_RHYTHM_HZ = (2.5, 16.0)


def bins(low_hz: float, high_hz: float) -> slice:
    """Both ends included."""
    return slice(round(low_hz / HZ_PER_BIN), round(high_hz / HZ_PER_BIN) + 1)


class Spectra(NamedTuple):
    """A row or a value for each channel."""

    power: Floats  # smoothed over neighbouring bins
    fast_power: Floats  # a bin's usual power in the band of muscle
    amplitude: Floats  # the median size in the band of rhythms, which a brief artefact does not move
    line_length: Floats  # the mean step in that band, per second


class SpectrumMeter:
    def __init__(self, rate: float) -> None:
        self.length, self._rate = round(WINDOW_S * rate), rate
        self._part = round(rate / HZ_PER_BIN)
        hann = signal.windows.hann(self._part, sym=False)
        self._hann = hann / np.sqrt(np.sum(hann**2) * rate / 2)  # so that the power is a density
        self._fast = bins(min(25, rate / 2 - 6.5), min(40, rate / 2 - 1))
        self._taper = signal.windows.tukey(self.length, 0.1)
        band = signal.butter(2, np.minimum(_RHYTHM_HZ, 0.45 * rate), "band", fs=rate, output="sos")
        self._gain = np.abs(signal.sosfreqz(band, fft.rfftfreq(self.length, 1 / rate), fs=rate)[1])

    def measure(self, windows: Floats) -> Spectra:
        """A missing sample counts as 0."""
        x = np.nan_to_num(windows)
        x -= x.mean(axis=1, keepdims=True)
        halves = fft.rfft(np.stack([x[:, : self._part], x[:, -self._part :]]) * self._hann)
        power = np.mean(halves.real**2 + halves.imag**2, axis=0) + 1e-200
        power[:, 1:-1] = (power[:, :-2] + 2 * power[:, 1:-1] + power[:, 2:]) / 4
        rhythm = fft.irfft(fft.rfft(x * self._taper) * self._gain, self.length)[:, -self._part :]
        return Spectra(
            power=power,
            fast_power=_middle(power[:, self._fast]),  # not the mean: aliased mains may lie there
            amplitude=_middle(np.abs(rhythm)) + 1e-100,
            line_length=np.abs(np.diff(rhythm)).mean(axis=1) * self._rate + 1e-100,
        )


def _middle(rows: Floats) -> Floats:
    return np.sort(rows)[:, rows.shape[1] // 2]
