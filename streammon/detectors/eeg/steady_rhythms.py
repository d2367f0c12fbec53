"""Rhythms that keep their frequency, as no seizure does: photic driving, a machine's line, the pulse."""

import math

import numpy as np
from scipy import fft, ndimage, signal

from streammon.core.arrays import Floats, Mask
from streammon.core.saved_state import Schema
from streammon.detectors.eeg.features import LEVELS, FeatureMeter

_BAND_HZ, _STEP_HZ = (0.9, 32.0), 0.01
_BACK, _FRONT = -0.65, -0.3  # behind the parietal row, and before it
_CONFINED = 0.5  # a generalised spike-and-wave is steady too
_DRIVEN_S, _APART_S, _SAME_DRIVING_HZ = 2.5, 1.0, 0.04
# A line has a few smooth harmonics. Without them, the channel is less than half as large, and as usual.
_LINE_S, _HARMONICS, _SAME_LINE_HZ = 2.0, np.arange(1, 4), 0.06
_LINE_LENGTH, _LEAST_FALL, _MOST_LEFT = LEVELS.index("line_length"), math.log(2**2), math.log(1.4**2)
# A calibration's square wave is steeper than a sine, and so large that it may leave more than is usual.
_STEEPER, _ALL_BUT_GONE = 1.8, math.log(6**2)
# The pulse repeats far better at its own period than at any shorter, on a channel that has not grown.
_PULSE_S, _SHORTEST_S, _REPEATS, _SHORTER_SHARE = (0.55, 1.4), 0.1, 0.33, 0.6
# The model's window outlasts the rhythm.
_STEPS_TO_HOLD, _STEPS_TO_BE_CERTAIN, _HELD_S = 2, 6, 5.0


class SteadyRhythms:
    STATE = Schema(steady="_steady", until_s="_until_s", line_hz="_line_hz", asked_s="_asked_s").adding(
        certain_until_s="_certain_until_s"
    )

    def __init__(self, where: Floats, rate: float, meter: FeatureMeter) -> None:
        self._is_back, self._is_front = where[:, 1] < _BACK, where[:, 1] > _FRONT
        self._rate, self._meter = rate, meter
        self._steady, self._until_s, self._asked_s = 0, -math.inf, -math.inf
        self._certain_until_s = -math.inf
        self._line_hz = math.nan  # as it was first seen in this event

    def explain(self, time_s: float, windows: Floats, usable: Mask, lead: int, usual: Floats) -> bool:
        """Asked while the model suspects, most of all on channel `lead`, whose `usual` levels may be NaN."""
        if time_s > self._asked_s + _HELD_S:
            self._line_hz, self._steady = math.nan, 0
        self._asked_s, x = time_s, windows[lead]
        is_driven = self._is_back[lead] and self._is_driven(x, windows[self._is_front & usable])
        level = usual[_LINE_LENGTH]
        self._steady = (
            self._steady + 1 if is_driven or self._is_line(x, level) or self._is_pulse(x, level) else 0
        )
        if self._steady >= _STEPS_TO_HOLD:
            self._until_s = time_s + _HELD_S
        if self._steady >= _STEPS_TO_BE_CERTAIN:
            self._certain_until_s = self._until_s
        return self._steady > 0 or time_s < self._until_s

    def was_certain(self, time_s: float) -> bool:
        """Of such a rhythm, in the last seconds. A seizure too can be steady for a moment."""
        return time_s < self._certain_until_s

    def _is_driven(self, x: Floats, front: Floats) -> bool:
        length, apart = round(_DRIVEN_S * self._rate), round(_APART_S * self._rate)
        taper = np.hanning(length - 1)
        later = np.diff(x[-length:]) * taper
        hz = self._peak_hz(later, *_BAND_HZ)
        earlier_hz = self._peak_hz(np.diff(x[-length - apart : -apart]) * taper, max(hz - 0.5, 0), hz + 0.5)
        wave = np.exp(2j * np.pi * hz / self._rate * np.arange(length - 1))
        in_front = np.abs(np.diff(front[:, -length:]) * taper @ wave).max(initial=0)
        return bool(in_front < _CONFINED * abs(later @ wave) and abs(earlier_hz - hz) <= _SAME_DRIVING_HZ)

    def _is_line(self, x: Floats, usual: float) -> bool:
        length = round(_LINE_S * self._rate)
        recent, rest = x[-length:], x.copy()
        hz = self._peak_hz((recent - recent.mean()) * np.hanning(length), *_BAND_HZ)
        phases = 2 * np.pi * hz / self._rate * np.outer(np.arange(length), _HARMONICS)
        basis = np.hstack([np.sin(phases), np.cos(phases)])
        rest[-length:] -= basis @ np.linalg.lstsq(basis, recent)[0]
        levels = self._meter.measure(np.array([x, rest, self._unsquared(x, hz)])).levels
        whole, left, unsquared = levels[:, _LINE_LENGTH]
        is_as_usual = not (left > whole - _LEAST_FALL or left > usual + _MOST_LEFT)
        has_edges = np.abs(np.diff(recent)).max() > _STEEPER * np.pi * hz / self._rate * np.ptp(recent)
        if not (is_as_usual or (has_edges and unsquared < whole - _ALL_BUT_GONE)):
            return False
        if math.isnan(self._line_hz):
            self._line_hz = hz
        return abs(hz - self._line_hz) <= _SAME_LINE_HZ

    def _unsquared(self, x: Floats, hz: float) -> Floats:
        """Without a wave whose halves mirror each other, such as a calibration's. Spike-and-wave's do not."""
        rows = np.arange(len(x))
        summed = x + np.interp(rows - self._rate / hz / 2, rows, x)
        # An edge between two samples leaves one over.
        return np.asarray(ndimage.median_filter(summed, 3) / math.sqrt(2))

    def _is_pulse(self, x: Floats, usual: float) -> bool:
        centred = x - x.mean()
        products = signal.correlate(centred, centred)[len(x) - 1 :]
        shortest, first, end = (round(each * self._rate) for each in (_SHORTEST_S, *_PULSE_S))
        peak = products[first:end].max()
        if peak < _REPEATS * products[0] or products[shortest:first].max() > _SHORTER_SHARE * peak:
            return False
        return not self._meter.measure(x[np.newaxis]).levels[0, _LINE_LENGTH] > usual + _MOST_LEFT

    def _peak_hz(self, tapered: Floats, low_hz: float, high_hz: float) -> float:
        first, end = round(low_hz / _STEP_HZ), round(high_hz / _STEP_HZ) + 1
        return _STEP_HZ * (
            first + int(np.abs(fft.rfft(tapered, round(self._rate / _STEP_HZ))[first:end]).argmax())
        )
