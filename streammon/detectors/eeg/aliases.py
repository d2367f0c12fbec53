"""Taking off the mains' harmonics where sampling has folded them into the EEG's band.

They are locked to the hum's own phase and size, which the brain's rhythms are not.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage

from streammon.core.arrays import Floats

_HARMONICS, _BAND_HZ = range(1, 6), (1.0, 32.0)
_SMOOTHING_S, _STEADY_S = 0.2, 2.0
_HUMMING = 0.3  # of the channel's size
# Where even the hum is folded into the band, only its steadiness tells it from a rhythm.
_FOLDED_SMOOTHING_S, _STEADY = 0.35, 0.985


class Aliases:
    def __init__(self, rate: float, length: int, mains_hz: Sequence[float]) -> None:
        self._rate, self._mains = rate, []
        for hz in mains_hz:
            folded = [
                k
                for k in _HARMONICS
                if _BAND_HZ[0] < abs((k * hz + rate / 2) % rate - rate / 2) < _BAND_HZ[1]
            ]
            if folded:
                self._mains.append(
                    (np.exp(2j * np.pi * hz / rate * np.arange(length)), folded, hz + 2 < rate / 2)
                )

    def removed(self, windows: Floats, raw: Callable[[], Floats], hum: Floats) -> Floats:
        """`windows` are filtered, and `hum` is each channel's where the rate can show it."""
        humming = np.flatnonzero(hum > _HUMMING * windows.std(axis=1))
        for carrier, folded, is_shown in self._mains:
            rows = humming if is_shown else np.arange(len(windows))
            if not len(rows):
                continue
            width = self._rate * (_FOLDED_SMOOTHING_S if 1 in folded else _SMOOTHING_S)
            slopes = np.diff(own := raw()[rows], prepend=own[:, :1])  # free of the offset and the drift
            envelopes = ndimage.gaussian_filter1d(slopes / carrier, width)
            recent = envelopes[:, -round(_STEADY_S * self._rate) :]
            is_steady = np.abs(recent.mean(axis=1)) ** 2 > _STEADY**2 * (np.abs(recent) ** 2).mean(axis=1)
            chosen = is_steady | is_shown
            for row, envelope in zip(rows[chosen], envelopes[chosen], strict=True):
                turns = carrier * np.exp(1j * np.angle(envelope))
                waves = np.abs(envelope) * turns ** np.array(folded)[:, np.newaxis]
                basis = np.vstack([waves.real, waves.imag]).T
                windows = windows.copy()
                windows[row] -= basis @ np.linalg.lstsq(basis, windows[row])[0]
        return windows
