"""Spectral and wavelet entropy, eq. 7 to 11 of Galka, Hansen, Ozaki and Pfister.

As in the paper, the mean is kept and there is no taper: a large offset lowers both entropies.
"""

import math
from functools import cache

import numpy as np
import pywt
from numpy.typing import ArrayLike
from scipy import fft

from streammon.core.arrays import Floats, Mask, Spectra, summing_kernel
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
    return float(spectral_entropies(fft.rfft(series / np.abs(series).max())[np.newaxis], np.array([True]))[0])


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


def spectral_entropies(spectra: Spectra, wanted: Mask) -> Floats:
    _share_power(
        shares := np.empty((np.count_nonzero(wanted), spectra.shape[1])), spectra.view(np.float64), wanted
    )
    entropy: Floats = 0.0 - np.vecdot(shares, np.log(shares))
    return entropy


@summing_kernel
def _share_power(shares: Floats, parts: Floats, wanted: Mask) -> None:
    """Each frequency's share, but never quite 0. `parts` are real and imaginary in turns."""
    count = 0
    for row in range(len(parts)):
        if wanted[row]:
            own, total = shares[count], 0.0
            for k in range(len(own)):
                own[k] = parts[row, 2 * k] ** 2 + parts[row, 2 * k + 1] ** 2
                total += own[k]
            for k in range(len(own)):
                own[k] = max(own[k] / total, 1e-300)
            count += 1


def wavelet_entropies(windows: Floats, wavelet: str) -> Floats:
    length, taps = windows.shape[-1], _taps(wavelet)
    depth = (length // (taps.shape[1] - 1) or 1).bit_length() - 1
    if length % 2**depth == 0:  # as in the monitor, where PyWavelets' calls would cost more than their work
        rows = np.ascontiguousarray(windows, np.float64).reshape(-1, length)
        _level_energies(energies := np.empty((len(rows), depth + 1)), rows, taps)
        return _shannon(energies).reshape(windows.shape[:-1])
    levels = pywt.wavedec(windows, wavelet, mode="periodization")
    return _shannon(np.stack([np.vecdot(level, level) / level.shape[-1] for level in levels], axis=-1))


@cache
def _taps(wavelet: str) -> Floats:
    return np.array(pywt.Wavelet(wavelet).filter_bank[:2])


@summing_kernel
def _level_energies(energies: Floats, rows: Floats, taps: Floats) -> None:
    """The mean squares of PyWavelets' periodic transform."""
    width, depth = taps.shape[1], energies.shape[1] - 1
    room = np.empty((4, rows.shape[1] // 2 + width))
    smooth, detail, phases = room[0], room[1], room[2:]  # the even and the odd samples, wrapped round
    for row in range(len(rows)):
        x, length = rows[row], rows.shape[1]
        for level in range(depth + 1):
            half, squares = length // 2, 0.0
            if level == depth:
                for i in range(length):
                    squares += x[i] * x[i]
                energies[row, level] = squares / length
                break
            for phase in range(2):
                first = phase + 1 - width // 2
                inside, later = (1 - first) // 2, x[first % 2 :]
                own = phases[phase, inside:]
                for i in range(half):
                    own[i] = later[2 * i]
                for i in range(inside):
                    phases[phase, i] = own[half - inside + i]
                for i in range(width // 2):
                    own[half + i] = own[i]
            for i in range(half):
                smooth[i] = detail[i] = 0.0
            for k in range(width):
                part, low, high = phases[k % 2, k // 2 :], taps[0, width - 1 - k], taps[1, width - 1 - k]
                for i in range(half):
                    smooth[i] += low * part[i]
                    detail[i] += high * part[i]
            for i in range(half):
                squares += detail[i] * detail[i]
            x, length, energies[row, level] = smooth, half, squares / half


def _shannon(energy: Floats) -> Floats:
    shares = energy / np.add.reduce(energy, -1, keepdims=True)
    entropy: Floats = 0.0 - np.vecdot(shares, np.log(shares + 1e-300))
    return entropy
