"""What the last four seconds of each EEG channel look like, at any sampling rate and gain.

A trained model depends on every detail here: a change needs a new `model.FORMAT_VERSION`.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from streammon.core.arrays import Floats, Singles, inner_kernel, summing_kernel
from streammon.detectors.signals.spectra import tapered_spectra
from streammon.measures import entropy

WINDOW_S = 4.0
BAND_EDGES_HZ = (0.5, 1.5, 2.5, 4.0, 6.0, 8.0, 10.5, 13.0, 17.0, 23.0, 31.0, 45.0)
BANDS = len(BAND_EDGES_HZ) - 1
# Logarithms that grow with the gain, and so count only against the channel's own past.
LEVELS = (*(f"power_{hz:g}_hz" for hz in BAND_EDGES_HZ[:-1]), "rhythm_amplitude", "line_length")
RHYTHM = (
    "peak_hz",
    "peak_share",
    "whitened_peak_hz",
    "whitened_peak_share",
    "steady_spectrum",
    "periodicity",
    "lasting_periodicity",
    "slope_periodicity",
    "spike_periodicity",
    "rhythm_hz",
)
ARTEFACT = ("kurtosis", "slope_kurtosis", "skewness", "unsteady_size", "unsteady_muscle", "growth")
PAPERS = ("spectral_entropy", "wavelet_entropy", "incremental_slope")
SHAPES = (*RHYTHM, *ARTEFACT, *PAPERS)
# Where the kernels below write each run of them.
_PERIODICITY, _KURTOSIS, _UNSTEADY, _SPECTRAL, _WAVELET, _SLOPE = map(
    SHAPES.index, ("periodicity", "kurtosis", "unsteady_size", *PAPERS)
)

_RATE, _LENGTH, _HALF, _PIECES = 96, 384, 192, 8
_HZ = np.arange(_LENGTH // 2 + 1) / WINDOW_S
_HALF_HZ = _HZ[::2].copy()
_BAND_STARTS = np.searchsorted(_HALF_HZ, BAND_EDGES_HZ)
_WHITENINGS = _HALF_HZ ** np.array([[0.0], [1.3]])
_HANN = signal.windows.hann(_HALF, sym=False).astype(np.float32)
_THIRDS = np.arange(_HALF) + _RATE * np.arange(3)[:, np.newaxis]
_FIRST_LAGS = np.array([0, _RATE // 2, 4, _RATE // 6])  # of the four periodicities
_TINY = 1e-9
_DITHER = 1e-12 * np.cos(np.arange(256.0))  # so that a flat line has an entropy


def _passing(low_hz: float, high_hz: float) -> Floats:
    gain: Floats = np.clip(_HZ / low_hz * 2 - 1, 0, 1) * np.clip((high_hz - _HZ) / 3, 0, 1)
    return gain


_WHOLE, _WIDE, _RHYTHMS, _MUSCLE = range(4)
_GAINS = np.array(
    [np.ones(len(_HZ)), _passing(1.0, 32.0), _passing(2.5, 20.0), _passing(26.0, 48.0)], np.float32
)


class Features(NamedTuple):
    """The last axis holds the features, and the one before it the channels."""

    levels: Floats
    shapes: Singles
    likeness: Singles  # the highest size of a correlation with another channel, and the mean correlation


class FeatureMeter:
    def __init__(self, rate: float) -> None:
        self.length = round(WINDOW_S * rate)
        self._taper = signal.windows.tukey(self.length, 0.05)
        held = np.searchsorted(_HZ, min(46.0, 0.49 * rate))
        self._gains = (_GAINS[:, :held] / self.length).astype(np.complex64)
        # The bands that this rate holds, at least for the most part.
        self.has_band = np.array(
            [low + 0.6 * (high - low) < 0.49 * rate for low, high in pairwise(BAND_EDGES_HZ)]
        )

    def measure(self, windows: Floats) -> Features:
        """Of channels by samples, without NaN. A leading axis may count steps."""
        spectra, scales = tapered_spectra(windows.reshape(-1, self.length), self._taper)
        count, shape = len(scales), (*windows.shape[:-1], -1)
        passed = np.zeros((count, *_GAINS.shape), np.complex64)
        passed[..., : self._gains.shape[1]] = spectra[:, np.newaxis, : self._gains.shape[1]] * self._gains
        bands = fft.irfft(passed, norm="forward")
        parts = fft.rfft(bands[:, _WHOLE].take(_THIRDS, axis=1) * _HANN).view(np.float32)
        levels, shapes = np.empty((count, len(LEVELS))), np.empty((count, len(SHAPES)), np.float32)
        levels[:, BANDS] = np.sort(np.abs(bands[:, _RHYTHMS, _HALF:]))[:, _RATE] ** 2 + _TINY
        _describe_spectra(levels, shapes, parts)
        _describe_waves(levels, shapes, bands)
        shapes[:, _WAVELET] = entropy.wavelet_entropies(bands[:, _WIDE, -256:] + _DITHER, "db3")
        levels = np.log(levels) + 2 * np.log(scales)[:, np.newaxis]
        likeness = _likeness(bands[:, _RHYTHMS, _RATE:].reshape(shape))
        return Features(levels.reshape(shape), shapes.reshape(shape), likeness)


@summing_kernel
def _describe_spectra(levels: Floats, shapes: Singles, parts: Singles) -> None:
    """From the spectra of the earlier, the middle and the latest two seconds, in steps of half a hertz."""
    powers = np.empty((4, len(_HALF_HZ)))
    earlier, middle, latest, power = powers[0], powers[1], powers[2], powers[3]
    for row in range(len(parts)):
        for part in range(3):
            for k in range(len(power)):
                real, imaginary = parts[row, part, 2 * k], parts[row, part, 2 * k + 1]
                powers[part, k] = real * real + imaginary * imaginary
        for k in range(len(power)):
            power[k] = (middle[k] + 2 * latest[k]) / (3 * _HALF * _HALF) + _TINY
        for band in range(BANDS):
            total = 0.0
            for k in range(_BAND_STARTS[band], _BAND_STARTS[band + 1]):
                total += power[k]
            levels[row, band] = total
        # The strongest frequency from 1.5 to 19 Hz, and the share of the power near it.
        for way in range(2):
            weights, total, most, peak = _WHITENINGS[way], 0.0, 0.0, 0
            for k in range(2, 40):
                total += power[k] * weights[k]
            for k in range(3, 39):
                near = power[k - 1] * weights[k - 1] + power[k] * weights[k] + power[k + 1] * weights[k + 1]
                if near > most * (1 + 1e-12):
                    most, peak = near, k
            shapes[row, 2 * way], shapes[row, 2 * way + 1] = math.log(_HALF_HZ[peak]), most / total
        both = first = last = 0.0
        for k in range(3, 40):
            one, other = earlier[k] * _HALF_HZ[k], latest[k] * _HALF_HZ[k]
            both, first, last = both + one * other, first + one * one, last + other * other
        shapes[row, _PERIODICITY - 1] = both / (math.sqrt(first * last) + _TINY)
        total = weighted = 0.0
        for k in range(2, 38):
            own = earlier[k] + middle[k] + latest[k] + _TINY
            total, weighted = total + own, weighted + own * math.log(own)
        shapes[row, _SPECTRAL] = math.log(total) - weighted / total


@summing_kernel
def _describe_waves(levels: Floats, shapes: Singles, bands: Singles) -> None:
    slopes, envelope = np.empty(_LENGTH, np.float32), np.empty(_LENGTH, np.float32)
    for row in range(len(bands)):
        wide, rhythms, own = bands[row, _WIDE], bands[row, _RHYTHMS], shapes[row]
        slopes[0], size, line, rises, falls = 0, np.float32(0), np.float32(0), 0, 0
        for i in range(1, _LENGTH):
            slopes[i] = step = wide[i] - wide[i - 1]
            size, rises, falls = size + abs(step), rises + (step > 0), falls + (step < 0)
        own[_SLOPE] = abs(rises - falls) / (rises + falls) if rises + falls else 0.0
        for i in range(_LENGTH):
            envelope[i] = abs(slopes[i]) - size / _LENGTH
        for i in range(_HALF + 1, _LENGTH):
            line += abs(rhythms[i] - rhythms[i - 1])
        levels[row, BANDS + 1] = line * line / (_HALF - 1) ** 2 + _TINY
        for k, x in enumerate((wide, rhythms, slopes, envelope)):
            own[_PERIODICITY + k], period = _periodicity(x, _FIRST_LAGS[k], k % 2 == 0)
            if k == 0:
                own[_PERIODICITY + 4] = math.log(_RATE / (period if period > 3 else 3))
        own[_KURTOSIS], own[_KURTOSIS + 2] = _kurtosis_and_skewness(wide)
        own[_KURTOSIS + 1], _ = _kurtosis_and_skewness(slopes)
        own[_UNSTEADY], own[_UNSTEADY + 2] = _unsteadiness_and_growth(rhythms)
        own[_UNSTEADY + 1], _ = _unsteadiness_and_growth(bands[row, _MUSCLE])


@inner_kernel
def _periodicity(x: Singles, first: int, after_dip: bool) -> tuple[float, int]:
    """The peak of the autocorrelation of the last three seconds from the `first` lag on, and its lag.

    At short lags, only a peak after the first dip means that something repeats.
    """
    recent, squares = x[_RATE:], np.float32(0)
    for i in range(len(recent)):
        squares += recent[i] * recent[i]
    counts, peak, period = not after_dip, -np.inf, 0
    for lag in range(0 if after_dip else first, _RATE):
        later, products = recent[lag:], np.float32(0)
        for i in range(len(later)):
            products += recent[i] * later[i]
        counts |= bool(products < 0)
        height = np.float64(products) if counts else 0.0
        if lag >= first and height > peak:
            peak, period = height, lag
    return float(peak / (squares + _TINY)), period


@inner_kernel
def _kurtosis_and_skewness(x: Singles) -> tuple[float, float]:
    """The logarithm of the one, and the root of the other's size."""
    second = third = fourth = np.float32(0)
    for i in range(_LENGTH):
        square = x[i] * x[i]
        second, third, fourth = second + square, third + square * x[i], fourth + square * square
    variance, floor = second / _LENGTH + _TINY, _TINY * _TINY
    kurtosis = (fourth / _LENGTH + floor) / (variance * variance)
    return math.log(kurtosis), math.sqrt(abs(third / _LENGTH + floor) / (variance * math.sqrt(variance)))


@inner_kernel
def _unsteadiness_and_growth(x: Singles) -> tuple[float, float]:
    """Of the half seconds' log power: the standard deviation, and the later mean less the earlier."""
    mean = scatter = growth = 0.0
    for piece in range(_PIECES):
        part, power = x[piece * (_RATE // 2) :], np.float32(0)
        for i in range(_RATE // 2):
            power += part[i] * part[i]
        level = math.log(power / (_RATE // 2) + _TINY)
        scatter += (level - mean) * (level - mean) * piece / (piece + 1)
        mean += (level - mean) / (piece + 1)
        growth += level if 2 * piece >= _PIECES else -level
    return math.sqrt(scatter / _PIECES), 2 * growth / _PIECES


def _likeness(x: Singles) -> Singles:
    count, products = x.shape[-2], x @ x.swapaxes(-1, -2)
    sizes = np.sqrt(products.diagonal(0, -2, -1)) + _TINY
    correlations = products / (sizes[..., np.newaxis] * sizes[..., np.newaxis, :])
    correlations.reshape(-1, count * count)[:, :: count + 1] = 0
    likeness = np.empty((*sizes.shape, 2), np.float32)
    likeness[..., 0], likeness[..., 1] = (
        np.abs(correlations).max(-1),
        correlations.sum(-1) / max(count - 1, 1),
    )
    return likeness
