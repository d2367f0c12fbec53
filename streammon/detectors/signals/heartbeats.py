"""How much some seconds of one channel look like an ECG."""

from functools import lru_cache

import numpy as np
from scipy import signal

from streammon.core.arrays import Floats

_LOWEST_RATE, _SHORTEST_S, _WORKING_RATE = 60.0, 5.0, 250.0
_INTERVALS_S = (0.3, 2.0)
_QRS_REACH_S = 0.1
# Each against what lies between the beats, or against the whole wave.
_LEAST_PROMINENCE, _LEAST_SHARPNESS, _LEAST_SHARE = 5.5, 0.35, 0.7


def beat_likeness(x: Floats, rate: float) -> float:
    """How alike its narrow complexes are; 0 unless they recur steadily and stand far above the rest."""
    known = np.flatnonzero(np.isfinite(x))
    if rate < _LOWEST_RATE or len(known) < max(_SHORTEST_S * rate, 0.7 * len(x)):
        return 0.0
    x = np.interp(np.arange(len(x)), known, x[known] - np.median(x[known]))
    if (factor := int(rate // _WORKING_RATE)) > 1:
        x, rate = x[: len(x) // factor * factor].reshape(-1, factor).mean(axis=1), rate / factor
    whole, quick = (signal.sosfiltfilt(_band_pass(low_hz, rate), x) for low_hz in (1, 8))
    reach, size = round(_QRS_REACH_S * rate), np.abs(quick)
    tallest = np.median([each.max() for each in np.array_split(size, max(int(len(x) / rate / 2), 1))])
    peaks = signal.find_peaks(size, height=0.45 * tallest, distance=0.25 * rate)[0]
    intervals_s = np.diff([0, *peaks, len(x)]) / rate
    peaks = peaks[(peaks >= 2 * reach) & (peaks < len(x) - 2 * reach)]
    if len(peaks) < 4 or not tallest > 0:
        return 0.0
    usual_s = np.median(intervals_s[1:-1])
    if not _INTERVALS_S[0] < usual_s < _INTERVALS_S[1] or intervals_s.max() > 2.3 * usual_s:
        return 0.0
    around = np.arange(-reach, reach + 1)
    shapes = quick[peaks[:, np.newaxis] + around]
    wide = np.lib.stride_tricks.sliding_window_view(
        quick[peaks[:, np.newaxis] + np.arange(-2 * reach, 2 * reach + 1)], len(around), axis=1
    )
    products = np.einsum("asn,bn->abs", wide, shapes) / np.linalg.norm(wide, axis=2)[:, np.newaxis]
    alike = products.max(axis=2) / np.linalg.norm(shapes, axis=1)
    likeness = np.median(np.sort(alike, axis=1)[:, len(peaks) // 2])
    heights = np.ptp(whole[peaks[:, np.newaxis] + around], axis=1)
    swing = np.median([np.ptp(each) for each in np.split(whole, (peaks[1:] + peaks[:-1]) // 2)])
    stands_out = (
        np.median(size[peaks]) > _LEAST_PROMINENCE * np.median(size)
        and np.median(np.ptp(shapes, axis=1)) > _LEAST_SHARPNESS * np.median(heights)
        and np.median(heights) > _LEAST_SHARE * swing
    )
    return float(likeness) if stands_out else 0.0


@lru_cache(maxsize=16)
def _band_pass(low_hz: float, rate: float) -> Floats:
    return np.asarray(signal.butter(3, (low_hz, min(30, 0.45 * rate)), "band", fs=rate, output="sos"))
