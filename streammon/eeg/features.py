"""What the last four seconds of each EEG channel look like, at any sampling rate and gain.

A trained model depends on every detail here: a change needs a new `model.FORMAT_VERSION`.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from streammon.arrays import Floats, Singles
from streammon.measures import entropy, slope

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

_RATE, _LENGTH = 96, 384
_HZ = np.arange(_LENGTH // 2 + 1) / WINDOW_S
_HALF_HZ = _HZ[::2].astype(np.float32)
_BAND_STARTS = np.searchsorted(_HALF_HZ, BAND_EDGES_HZ)
_HANN = signal.windows.hann(_LENGTH // 2, sym=False).astype(np.float32)
_TINY = np.float32(1e-9)


def _passing(low_hz: float, high_hz: float) -> Singles:
    gain: Singles = (np.clip(_HZ / low_hz * 2 - 1, 0, 1) * np.clip((high_hz - _HZ) / 3, 0, 1)).astype(
        np.float32
    )
    return gain


# The whole signal, a wide band, the rhythms and muscle.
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
        self._bins = int(np.searchsorted(_HZ, min(46.0, 0.49 * rate)))
        # The bands that this rate holds, at least for the most part.
        self.has_band = np.array(
            [low + 0.6 * (high - low) < 0.49 * rate for low, high in pairwise(BAND_EDGES_HZ)]
        )

    def measure(self, windows: Floats) -> Features:
        """Of channels by samples, without NaN. A leading axis may count steps."""
        x = (windows - windows.mean(axis=-1, keepdims=True)) * self._taper
        scale = np.abs(x).mean(axis=-1, keepdims=True) + 1e-150
        spectrum = np.zeros((*x.shape[:-1], len(_HZ)), np.complex64)
        spectrum[..., : self._bins] = fft.rfft((x / scale).astype(np.float32), norm="forward")[
            ..., : self._bins
        ]
        whole, wide, rhythms, muscle = fft.irfft(
            _GAINS.reshape(4, *[1] * (x.ndim - 1), -1) * spectrum, norm="forward"
        )
        parts = np.stack([whole[..., k : k + len(_HANN)] for k in (0, _RATE, 2 * _RATE)])
        earlier, middle, latest = _power(fft.rfft(parts * _HANN))
        power = (middle + 2 * latest) / np.float32(3 * len(_HANN) ** 2) + _TINY
        slopes, recent = np.diff(wide, prepend=wide[..., :1]), slice(-2 * _RATE, None)
        sizes = np.stack(
            [
                np.sort(np.abs(rhythms[..., recent]))[..., _RATE],
                np.abs(np.diff(rhythms[..., recent])).mean(axis=-1),
            ],
            axis=-1,
        )
        bands = np.add.reduceat(power, _BAND_STARTS, axis=-1)[..., :BANDS]
        levels = np.log(np.concatenate([bands, sizes**2 + _TINY], axis=-1)) + 2 * np.log(scale)
        pieces, muscle_pieces = (_log_power_by_half_second(each) for each in (rhythms, muscle))
        shapes = [
            *_peak(power, 0.0),
            *_peak(power, 1.3),
            _cosine(earlier[..., 3:40] * _HALF_HZ[3:40], latest[..., 3:40] * _HALF_HZ[3:40]),
            *_periodicities(wide, rhythms, slopes),
            np.log(_moment(wide, 4)),
            np.log(_moment(slopes, 4)),
            np.sqrt(np.abs(_moment(wide, 3))),
            pieces.std(axis=-1),
            muscle_pieces.std(axis=-1),
            pieces[..., 4:].mean(axis=-1) - pieces[..., :4].mean(axis=-1),
            _entropy((earlier + middle + latest)[..., 2:38] + _TINY),
            entropy.wavelet_entropies(wide.reshape(-1, _LENGTH)[:, -256:] + _DITHER, "db3").reshape(
                wide.shape[:-1]
            ),
            np.abs(slope.imbalance(slope.rises_and_falls(wide))),
        ]
        return Features(
            levels,
            np.nan_to_num(np.stack(shapes, axis=-1, dtype=np.float32)),
            _likeness(rhythms[..., _RATE:]),
        )


_DITHER = 1e-12 * np.cos(np.arange(256.0))  # so that a flat line has an entropy


def _power(spectra: Singles) -> Singles:
    power: Singles = np.square(spectra.real) + np.square(spectra.imag)
    return power


def _log_power_by_half_second(x: Singles) -> Singles:
    pieces = x.reshape(*x.shape[:-1], 8, -1)
    power: Singles = np.log(np.vecdot(pieces, pieces) / np.float32(pieces.shape[-1]) + _TINY)
    return power


def _peak(power: Singles, whitening: float) -> tuple[Singles, Singles]:
    """The logarithm of the strongest frequency from 1.5 to 19 Hz, and the share of the power near it."""
    weighted = power[..., 2:40] * _HALF_HZ[2:40] ** np.float32(whitening)
    near = weighted[..., :-2] + weighted[..., 1:-1] + weighted[..., 2:]
    return np.log(_HALF_HZ[3:39][near.argmax(axis=-1)]), near.max(axis=-1) / weighted.sum(axis=-1)


def _periodicities(wide: Singles, rhythms: Singles, slopes: Singles) -> list[Singles]:
    """The peaks of autocorrelations. The last value is the logarithm of the first one's frequency."""
    envelope = np.abs(slopes)
    series = np.stack([wide, rhythms, slopes, envelope - envelope.mean(axis=-1, keepdims=True)])[..., _RATE:]
    correlations = fft.irfft(_power(fft.rfft(series, _LENGTH)))[..., :_RATE]
    correlations = correlations / (correlations[..., :1] + _TINY)
    # Only after the first dip does a high value mean that something repeats.
    repeats = np.where(np.minimum.accumulate(correlations[:3], axis=-1) < 0, correlations[:3], 0)
    return [
        repeats[0].max(axis=-1),
        correlations[1, ..., _RATE // 2 :].max(axis=-1),
        repeats[2, ..., 4:].max(axis=-1),
        correlations[3, ..., _RATE // 6 :].max(axis=-1),
        np.log(_RATE / np.maximum(repeats[0].argmax(axis=-1), 3), dtype=np.float32),
    ]


def _moment(x: Singles, order: int) -> Singles:
    squares = np.square(x)
    top = np.vecdot(squares, squares if order == 4 else x) / _LENGTH
    moment: Singles = (top + _TINY**2) / (np.vecdot(x, x) / _LENGTH + _TINY) ** (order / 2)
    return moment


def _cosine(a: Singles, b: Singles) -> Singles:
    cosine: Singles = np.vecdot(a, b) / (np.sqrt(np.vecdot(a, a)) * np.sqrt(np.vecdot(b, b)) + _TINY)
    return cosine


def _entropy(power: Singles) -> Singles:
    shares = power / power.sum(axis=-1, keepdims=True)
    nats: Singles = -np.vecdot(shares, np.log(shares))
    return nats


def _likeness(x: Singles) -> Singles:
    unit = x / (np.sqrt(np.vecdot(x, x))[..., np.newaxis] + _TINY)
    count = x.shape[-2]
    correlations = unit @ unit.swapaxes(-1, -2) * (1 - np.eye(count, dtype=np.float32))
    return np.stack(
        [np.abs(correlations).max(axis=-1), correlations.sum(axis=-1) / max(count - 1, 1)], axis=-1
    )
