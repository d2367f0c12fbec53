"""Photic driving: a rhythm at the back of the head that keeps the flashes' frequency, as no seizure does."""

import numpy as np
from scipy import fft

from streammon.core.arrays import Floats, Mask, Singles
from streammon.core.saved_state import Schema

_BACK, _FRONT = -0.65, -0.3  # behind the parietal row, and before it
_CONFINED = 0.5  # a generalised spike-and-wave is steady too
_BAND_HZ, _STEP_HZ, _PART_S, _APART_S = (0.9, 32.0), 0.01, 2.5, 1.0
_SAME_HZ = 0.04
# The model's inputs are averaged, and so outlast the flashes.
_STEPS_TO_HOLD, _HELD_S = 2, 5.0


class Driving:
    STATE = Schema(steady="_steady", until_s="_until_s")

    def __init__(self, where: Floats, rate: float) -> None:
        self._is_back, self._is_front, self._rate = where[:, 1] < _BACK, where[:, 1] > _FRONT, rate
        self._steady, self._until_s = 0, -np.inf

    def explains(self, time_s: float, windows: Floats, usable: Mask, scores: Singles) -> bool:
        """`scores` are the model's, for the `usable` channels. It is asked only while the model suspects."""
        lead = int(np.flatnonzero(usable)[scores.argmax()])
        if not self._is_back[lead]:
            self._steady = 0
            return False
        self._steady = (
            self._steady + 1 if self._is_driven(windows[lead], windows[self._is_front & usable]) else 0
        )
        if self._steady >= _STEPS_TO_HOLD:
            self._until_s = time_s + _HELD_S
        return self._steady > 0 or time_s < self._until_s

    def _is_driven(self, x: Floats, front: Floats) -> bool:
        length, apart = round(_PART_S * self._rate), round(_APART_S * self._rate)
        parts = np.diff([x[-length - apart : -apart], x[-length:]]) * np.hanning(length - 1)
        first, end = (round(hz / _STEP_HZ) for hz in _BAND_HZ)
        earlier, later = np.abs(fft.rfft(parts, round(self._rate / _STEP_HZ)))[:, first:end]
        peak = int(later.argmax())
        near = slice(max(peak - 50, 0), peak + 51)
        wave = np.hanning(length - 1) * np.exp(
            2j * np.pi * (first + peak) * _STEP_HZ / self._rate * np.arange(length - 1)
        )
        is_confined = np.abs(np.diff(front[:, -length:]) @ wave).max(initial=0) < _CONFINED * later[peak]
        return bool(is_confined and abs(near.start + earlier[near].argmax() - peak) * _STEP_HZ <= _SAME_HZ)
