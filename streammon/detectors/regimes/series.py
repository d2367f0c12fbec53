"""Follows signals of which nothing is known, by the shape of their waves and by AR cross-prediction."""

import numpy as np
from scipy import signal

from streammon.core.saved_state import Schema
from streammon.detectors.regimes.follower import Follower, Sight
from streammon.measures.segmentation.change import Change
from streammon.measures.segmentation.series import SeriesSegmenter

# Samples a second, over all channels. Beyond that, comparing shapes would cost more than the rest of a bed.
_MOST_BY_SHAPE = 1024
_DESCRIBED, _REPEATS = 2048, 0.5


class SeriesFollower(Follower):
    """`reach` is the most samples that a step may ask for."""

    STATE = Schema(segmenter="_segmenter", position="_position", is_broken="_is_broken", lead="_lead")

    def __init__(self, channels: int, rate: float, reach: int, strictness: float) -> None:
        self._rows, self._rate, self._reach = np.arange(channels), rate, reach
        self._segmenter = SeriesSegmenter(channels, strictness, channels * rate <= _MOST_BY_SHAPE)
        self._position, self._is_broken = 0, False
        self._lead = 0  # the channel that changed most

    @property
    def is_ready(self) -> bool:
        return self._segmenter.is_ready

    def follow(self, seen: Sight) -> list[Change]:
        count, self._position = min(seen.position - self._position, self._reach), seen.position
        samples = np.full((len(self._rows), 1), np.nan) if self._is_broken else seen.latest(self._rows, count)
        changes, self._is_broken = self._segmenter.extend(samples, seen.position - samples.shape[1]), False
        self._lead = changes[-1].channels[0] if changes else self._lead
        return [c._replace(position=seen.time_s - (seen.position - c.position) / self._rate) for c in changes]

    def describe(self) -> str:
        x = self._segmenter.segment[self._lead, -_DESCRIBED:]
        if len(x := x[np.isfinite(x)]) < 2 or not np.ptp(x):
            return ""
        correlation = signal.correlate(x - x.mean(), x - x.mean())[len(x) - 1 :][: len(x) // 2] / len(x)
        peaks, found = signal.find_peaks(correlation / x.var(), _REPEATS, prominence=_REPEATS)
        if not len(peaks):
            return "irregular"
        period = peaks[(found["peak_heights"] >= 0.85 * found["peak_heights"].max()).argmax()]
        return f"a wave that repeats every {period} samples ({self._rate / period:.3g} Hz)"

    def interrupt(self) -> None:
        self._is_broken = True
