"""A causal R-peak detector, in the manner of Pan and Tompkins.

A beat is decided 0.3 s after its peak, or later if it is found by searching back. Levels are medians,
so an artefact does not move them, and nothing depends on the lead's unit or polarity.

The threshold never sinks by itself, since it would end by finding beats in an asystole. Smaller beats
are taken up only when two bursts stand out, look alike and are as sharp as the beats before them.
"""

from collections import deque
from statistics import median
from typing import NamedTuple

import numpy as np

from streammon.arrays import Floats
from streammon.ecg.qrs_envelope import WAVE_REACH_S, Burst, QrsEnvelope
from streammon.saved_state import Schema

ALIKE = 0.8
_MEMORY = 10
_THRESHOLD = 0.3  # of the way from the level of noise to that of beats
_T_WAVE_S, _T_WAVE_SHARPNESS = 0.36, 0.4
_EARLY = 0.6  # of the usual interval; a burst before that must be larger
_OVERDUE, _SEARCH_BACK = 1.6, 0.55
_LEARNING_S, _LOST_S = 2.0, 2.5
_STANDS_OUT, _AS_SHARP = 5.0, 0.7
_PEAK_REACH_S, _SHAPE_REACH_S = 0.07, 0.12


class Beat(NamedTuple):
    sample: int
    likeness: float  # the best correlation of its shape with the last few beats'
    height: float  # from trough to peak


class BeatDetector:
    STATE = Schema(
        envelope="_envelope",
        sizes=("_sizes", list[float]),
        noise=("_noise", list[float]),
        intervals_s=("_intervals_s", list[float]),
        trusted=("_trusted", list[Burst]),
        shapes=("_shapes", list[Floats]),
        passed_over=("_passed_over", list[Burst]),
        last=("_last", Burst | None),
        upright="_upright",
    )

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._envelope = QrsEnvelope(rate)
        self._sizes: deque[float] = deque(maxlen=_MEMORY)
        self._noise = deque([0.0], maxlen=_MEMORY)
        self._intervals_s = deque([1.0], maxlen=8)
        self._trusted: deque[Burst] = deque(maxlen=3 * _MEMORY)  # beats that looked like their neighbours
        self._shapes: deque[Floats] = deque(maxlen=3)
        self._passed_over: deque[Burst] = deque(maxlen=20)  # since the last beat
        self._last: Burst | None = None
        self._upright = 0.0
        self._found: list[Beat] = []

    def process(self, x: Floats, first_index: int) -> list[Beat]:
        """The beats that these samples decide, in order."""
        for burst in self._envelope.process(x, first_index):
            if self._sizes:
                self._judge(burst)
                continue
            self._passed_over.append(burst)
            if self._seconds(self._passed_over[0], burst) >= _LEARNING_S:
                self._start_from(max(each.size for each in self._passed_over))
        found, self._found = self._found, []
        return found

    def _start_from(self, size: float) -> None:
        self._sizes.clear()
        self._sizes.append(size)
        self._noise = deque([0.0], maxlen=_MEMORY)
        waiting = list(self._passed_over)
        self._passed_over.clear()
        for burst in waiting:
            self._decide(burst)

    def _judge(self, burst: Burst) -> None:
        if self._last is not None and self._seconds(self._last, burst) > _OVERDUE * median(self._intervals_s):
            self._search_back(self._last, burst)
        self._decide(burst)
        if self._last is not None and self._seconds(self._last, burst) > _LOST_S:
            self._recover(self._last)

    def _decide(self, burst: Burst) -> None:
        needed = self._threshold()
        if self._last is not None:
            needed *= 1 + max(
                0.0, 1 - self._seconds(self._last, burst) / (_EARLY * median(self._intervals_s))
            )
        if burst.size > needed and not self._is_t_wave(burst):
            self._accept(burst)
        else:
            self._noise.append(burst.size)
            self._passed_over.append(burst)

    def _search_back(self, last: Burst, now: Burst) -> None:
        soonest_s, needed = max(0.3, median(self._intervals_s) / 2), _SEARCH_BACK * self._threshold()
        possible = [
            burst
            for burst in self._passed_over
            if self._seconds(last, burst) > soonest_s and self._seconds(burst, now) > 0.25
            if burst.size > needed and not self._is_t_wave(burst)
        ]
        if possible:
            self._accept(max(possible, key=lambda burst: burst.size))

    def _recover(self, last: Burst) -> None:
        """After a fall in gain, or after artefacts have lifted the level."""
        usual = median(burst.size for burst in self._trusted or [last])
        if median(self._sizes) > 1.5 * usual:
            self._start_from(usual)
            return
        recent = [burst for burst in self._passed_over if self._seconds(last, burst) > _T_WAVE_S]
        if len(recent) < 2:
            return
        second, first = sorted(recent, key=lambda burst: burst.size)[-2:]
        sharp = _AS_SHARP * median(burst.sharpness / burst.size for burst in self._trusted or [last])
        floor = median(burst.floor for burst in recent)
        if (
            second.size > _STANDS_OUT * floor
            and min(burst.sharpness / burst.size for burst in (first, second)) > sharp
            and self._locate(first)[1] @ self._locate(second)[1] > (1 + ALIKE) / 2
        ):
            self._start_from(second.size)

    def _accept(self, burst: Burst) -> None:
        offset, shape, lean = self._locate(burst)
        likeness = max((float(shape @ earlier) for earlier in self._shapes), default=0.0)
        if self._last is not None:
            self._intervals_s.append(min(self._seconds(self._last, burst), _LOST_S))
        if likeness > ALIKE:
            self._trusted.append(burst)
        self._last, self._upright = burst, 0.9 * self._upright + lean
        self._sizes.append(burst.size)
        self._shapes.append(shape)
        while self._passed_over and self._passed_over[0].sample <= burst.sample:
            self._passed_over.popleft()
        self._found.append(Beat(burst.sample + offset, likeness, float(np.ptp(burst.wave))))

    def _locate(self, burst: Burst) -> tuple[int, Floats, float]:
        """The peak's offset, the shape around it with norm 1, and how far the burst points up."""
        middle, reach = round(WAVE_REACH_S * self._rate), round(_PEAK_REACH_S * self._rate)
        near = burst.wave[middle - reach : middle + reach + 1] - np.sort(burst.wave)[middle]
        up, down = max(near.max(), 0.0), max(-near.min(), 0.0)
        lean = (up - down) / max(up + down, 1e-300)
        # Keep to the usual side, or the peak of a biphasic beat would jump between R and S.
        upwards = (lean if abs(lean) > 1 / 3 else self._upright + lean) >= 0
        offset = int(near.argmax() if upwards else near.argmin()) - reach
        half = round(_SHAPE_REACH_S * self._rate)
        shape = burst.wave[middle + offset - half : middle + offset + half + 1]
        shape = shape - np.linspace(shape[0], shape[-1], len(shape))
        shape -= shape.mean()
        return offset, shape / max(float(np.linalg.norm(shape)), 1e-300), lean

    def _threshold(self) -> float:
        noise = median(self._noise)
        return noise + _THRESHOLD * (median(self._sizes) - noise)

    def _is_t_wave(self, burst: Burst) -> bool:
        last = self._last
        if last is None or self._seconds(last, burst) >= _T_WAVE_S:
            return False
        return burst.sharpness < _T_WAVE_SHARPNESS * last.sharpness

    def _seconds(self, earlier: Burst, later: Burst) -> float:
        return (later.sample - earlier.sample) / self._rate
