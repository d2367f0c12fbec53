"""A coarse spectrum of each window, for display."""

import numpy as np

from streammon.arrays import Floats
from streammon.signals.spectra import tapered_power

BANDS = 40
_HIGHEST_BODY_HZ = 32.0


def highest_hz(rate: float, physiological: bool) -> float:
    return min(rate / 2, _HIGHEST_BODY_HZ) if physiological else rate / 2


class SpectrogramColumn:
    def __init__(self, rate: float, length: int, physiological: bool) -> None:
        hann = np.hanning(length)
        self._taper = hann / np.sqrt(np.sum(hann**2) * rate / 2)  # so that the power is a density
        self._edges = np.linspace(0, highest_hz(rate, physiological) / rate * length, BANDS + 1).astype(int)
        self._widths = np.diff(self._edges)

    def decibels(self, windows: Floats) -> Floats:
        """The mean power density in `BANDS` equal bands."""
        power = np.add.reduceat(
            tapered_power(windows, self._taper, self._edges[-1]), self._edges[:-1], axis=1
        )
        decibels: Floats = 10 * np.log10(power / self._widths + 1e-300)
        return decibels
