"""Follows a user's own measures, whose scales are unknown."""

from collections.abc import Sequence

import numpy as np

from streammon.core.arrays import Floats
from streammon.core.saved_state import Schema
from streammon.detectors.regimes.follower import Follower, Sight
from streammon.detectors.signals.quantiles import quantiles
from streammon.measures.segmentation.change import Change
from streammon.measures.segmentation.frames import FrameRules, FrameSegmenter

# In units of how a measure's first values scatter, or of a share of their size if that is more.
_FIRST_STEPS, _LEAST_SHARE = 30, 0.02
_RULES = FrameRules(
    scatter=(1.0,),
    apart=4,
    shortest=14,
    parts=3,
    outlier=4.0,
    wander=0.03,
    needed=50.0,
    needed_to_return=0.5,
    nearer=0.3,
    alike=1.0,
)


class CustomFollower(Follower):
    """Each measure of each channel is a channel to the segmenter, so one without a value costs no other."""

    STATE = Schema(measures="_measures", segmenter="_segmenter", first="_first", scales="_scales")

    def __init__(self, channels: int, measures: Sequence[str], window_s: float, strictness: float) -> None:
        self._channels, self._measures, self._delay_s = channels, tuple(measures), window_s / 2
        self._segmenter = FrameSegmenter(channels * len(measures), _RULES, strictness)
        self._first = np.full((channels * len(measures), _FIRST_STEPS), np.nan)
        self._scales = np.full(len(self._first), np.nan)

    @property
    def is_ready(self) -> bool:
        return self._segmenter.is_ready

    def follow(self, seen: Sight) -> list[Change]:
        values = np.concatenate([seen.values[name] for name in self._measures])
        if np.isnan(self._scales).any():
            self._learn_scales(values)
        changes = self._segmenter.add((values / self._scales)[:, np.newaxis], seen.time_s - self._delay_s)
        return [c._replace(channels=tuple(k % self._channels for k in c.channels)) for c in changes]

    def _learn_scales(self, values: Floats) -> None:
        wanted = np.isnan(self._scales) & np.isfinite(values)
        self._first[wanted] = np.column_stack([self._first[wanted, 1:], values[wanted]])
        low, middle, high = quantiles(self._first, (0.16, 0.5, 0.84), _FIRST_STEPS)
        self._scales = np.maximum((high - low) / 2, _LEAST_SHARE * np.abs(middle)) + 1e-30
