"""A coarse spectrum of each window, for display."""

import numpy as np

from streammon.core.arrays import Floats, Ints, Spectra, brief_kernel

BANDS = 40
_HIGHEST_BODY_HZ = 32.0


def highest_hz(rate: float, physiological: bool) -> float:
    return min(rate / 2, _HIGHEST_BODY_HZ) if physiological else rate / 2


class SpectrogramColumn:
    def __init__(self, rate: float, length: int, physiological: bool) -> None:
        self._to_density = 2 / (rate * 3 / 8 * length)
        self._edges = np.linspace(0, highest_hz(rate, physiological) / rate * length, BANDS + 1).astype(int)

    def decibels(self, spectra: Spectra) -> Floats:
        """The mean power density in `BANDS` equal bands, from the windows' untapered `spectra`."""
        _band_powers(power := np.empty((len(spectra), BANDS)), spectra, self._edges)
        decibels: Floats = 10 * np.log10(power * self._to_density + 1e-300)
        return decibels


@brief_kernel
def _band_powers(power: Floats, spectra: Spectra, edges: Ints) -> None:
    """Of each window less its mean, under a Hann taper, which mixes each frequency with its neighbours."""
    for row in range(len(spectra)):
        below, here = np.conj(spectra[row, 1]), 0j
        for band in range(BANDS):
            total = 0.0
            for k in range(edges[band], edges[band + 1]):
                above = spectra[row, k + 1]
                tapered = here + here - below - above
                total, below, here = total + tapered.real**2 + tapered.imag**2, here, above
            power[row, band] = total / (16 * (edges[band + 1] - edges[band]))
