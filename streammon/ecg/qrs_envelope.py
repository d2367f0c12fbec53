"""The bursts of an ECG that may be beats: peaks of the envelope of its QRS band."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from streammon.arrays import Floats, Ints, kernel
from streammon.saved_state import Schema

LOWEST_ECG_RATE = 50.0
_QRS_HZ, _SHARP_HZ = (6.0, 20.0), (12.0, 30.0)
_SMOOTHING_S, _FILTER_DELAY_S = 0.16, 0.03
# A peak must be the highest for this long on either side: short enough for 300 beats a minute.
_HOLD_S = 0.19
WAVE_REACH_S = 0.2
_SIGNAL, _QRS, _SHARP, _ENVELOPE = range(4)


class Burst(NamedTuple):
    sample: int  # of its middle, counted as the samples are
    size: float
    sharpness: float  # its size in a higher band, which T and P waves lack
    floor: float  # the envelope's lowest level nearby
    wave: Floats  # the signal within WAVE_REACH_S of the middle


class QrsEnvelope:
    """Sample by sample, so the cutting into blocks changes nothing. A missing sample counts as 0."""

    STATE = Schema(state="_state", history="_history")

    def __init__(self, rate: float) -> None:
        bands = (_QRS_HZ, (_SHARP_HZ[0], min(_SHARP_HZ[1], 0.45 * rate)))
        self._sections = np.array([signal.butter(2, band, "band", fs=rate, output="sos") for band in bands])
        self._state = np.zeros((2, 2, 2))
        weights = np.hanning(round(_SMOOTHING_S * rate) + 2)[1:-1]
        self._weights = weights / weights.sum()
        self._hold, self._reach = round(_HOLD_S * rate), round(WAVE_REACH_S * rate)
        self._delay = round((_SMOOTHING_S / 2 + _FILTER_DELAY_S) * rate)
        self._history = np.zeros((4, 2 * self._hold + self._delay + self._reach))

    def process(self, x: Floats, first_index: int) -> list[Burst]:
        kept = self._history.shape[1]
        rows, peaks = _follow(self._history, x, self._sections, self._state, self._weights, self._hold)
        self._history = rows[:, -kept:].copy()
        bursts = []
        for peak in peaks.tolist():
            middle = peak - self._delay
            sharp = self._weights @ rows[_SHARP, peak - len(self._weights) + 1 : peak + 1]
            floor = rows[_ENVELOPE, peak - self._hold : peak + self._hold + 1].min()
            wave = rows[_SIGNAL, middle - self._reach : middle + self._reach + 1].copy()
            bursts.append(Burst(first_index + middle - kept, rows[_ENVELOPE, peak], sharp**0.5, floor, wave))
        return bursts


@kernel
def _follow(
    history: Floats, x: Floats, sections: Floats, state: Floats, weights: Floats, hold: int
) -> tuple[Floats, Ints]:
    kept = history.shape[1]
    rows = np.empty((4, kept + len(x)))
    rows[:, :kept] = history
    envelope, peaks, found = rows[_ENVELOPE], np.empty(len(x), np.int64), 0
    for i in range(kept, kept + len(x)):
        rows[_SIGNAL, i] = 0.0 if np.isnan(x[i - kept]) else x[i - kept]
        for band in range(2):
            value = rows[_SIGNAL, i] + 1e-100  # keeps a flat stretch from decaying into subnormal numbers
            for s in range(2):
                b, z = sections[band, s], state[band, s]
                out = b[0] * value + z[0]
                z[0], z[1] = b[1] * value - b[4] * out + z[1], b[2] * value - b[5] * out
                value = out
            rows[_QRS + band, i] = value * value
        total = 0.0
        for k in range(len(weights)):
            total += weights[k] * rows[_QRS, i - k]
        envelope[i] = np.sqrt(total)
        at = i - hold
        is_top = envelope[at - 1] < envelope[at] >= envelope[at + 1] and envelope[at] > 1e-50
        if is_top and envelope[at - hold : at].max() < envelope[at] >= envelope[at : i + 1].max():
            peaks[found] = at
            found += 1
    return rows, peaks[:found]
