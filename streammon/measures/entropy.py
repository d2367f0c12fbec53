"""Spectral and wavelet entropy, eq. 7 to 11 of Galka, Hansen, Ozaki and Pfister.

As in the paper, the mean is kept and there is no taper: a large offset lowers both entropies.
"""

import math

import numpy as np
import pywt
from numpy.typing import ArrayLike
from scipy.special import entr

from streammon.arrays import Floats
from streammon.measures.checks import as_series, is_measurable

# The paper's "Daubechies 6", read as six taps.
DEFAULT_WAVELET = "db3"


def spectral_entropy(x: ArrayLike) -> float:
    """The Shannon entropy, in nats, of the power from zero frequency to the Nyquist frequency.

    >>> t = np.arange(256) / 256
    >>> round(spectral_entropy(np.sin(2 * np.pi * 8 * t) + np.sin(2 * np.pi * 20 * t)), 3)  # ln 2
    0.693
    """
    series = as_series(x, 4)
    if not is_measurable(series):
        return math.nan
    return float(spectral_entropies(series / np.abs(series).max()))


def wavelet_entropy(x: ArrayLike, wavelet: str = DEFAULT_WAVELET) -> float:
    """The Shannon entropy, in nats, of the mean energy at each level and in the remainder.

    The transform is periodic, and as deep as the wavelet fits the series. White noise comes
    close to the upper limit, ln(levels + 1).

    >>> round(wavelet_entropy(np.random.default_rng(0).normal(size=4096)), 1)  # ln 10
    2.3
    """
    series = as_series(x, 2 * (orthogonal_wavelet(wavelet).dec_len - 1))
    if not is_measurable(series):
        return math.nan
    return float(wavelet_entropies(series / np.abs(series).max(), wavelet))


def orthogonal_wavelet(name: str) -> pywt.Wavelet:
    if name not in pywt.wavelist(kind="discrete") or not pywt.Wavelet(name).orthogonal:
        raise ValueError(f"wavelet must name an orthogonal wavelet such as 'db3' or 'db6', not {name!r}")
    return pywt.Wavelet(name)


def spectral_entropies(windows: Floats) -> Floats:
    spectrum = np.fft.rfft(windows)
    return _shannon(spectrum.real**2 + spectrum.imag**2)


def wavelet_entropies(windows: Floats, wavelet: str) -> Floats:
    levels = pywt.wavedec(windows, wavelet, mode="periodization")
    return _shannon(np.stack([np.vecdot(level, level) / level.shape[-1] for level in levels], axis=-1))


def _shannon(energy: Floats) -> Floats:
    entropy: Floats = entr(energy / energy.sum(axis=-1, keepdims=True)).sum(axis=-1)
    return entropy
