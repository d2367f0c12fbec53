"""The recent intervals between beats: the rate, its variability, and whether they can be trusted."""

import math
from collections import deque
from itertools import islice, pairwise
from statistics import median

import numpy as np

from streammon.core.saved_state import Schema

# Longer than the pause that is an asystole, so that no rate falls between that and bradycardia.
_LONGEST_INTERVAL_S = 7.0
_RATE_INTERVALS, _RATE_SPAN_S = 8, 8.0
_VARIABILITY_S, _FEWEST_NORMAL = 300.0, 30
_LEAST_COVERED = 0.8  # of the five minutes, by intervals
_NORMAL_CHANGE = 0.2
_ODD_CHANGE = 0.3
# The mean doubt of the latest intervals, above which they give no rate.
_MOST_DOUBT = 0.25


class HeartRate:
    STATE = Schema(
        last_beat_s="last_beat_s", unbroken="_unbroken", intervals=("_intervals", list[tuple[float, float]])
    ).adding(doubts=("doubts", list[float]))

    def __init__(self) -> None:
        self.last_beat_s = -math.inf
        self.doubts: deque[float] = deque(maxlen=20)  # of the latest intervals
        self._unbroken = False
        self._intervals: deque[tuple[float, float]] = deque()  # end and length; NaN after a break

    def add(self, time_s: float, over_gap: bool = False, doubt: float = 0.0) -> float:
        """Return the interval since the beat before, or NaN if a break or a gap may hide another.

        `doubt` is the chance that this is no beat, or that one before it was passed over.
        """
        interval_s = time_s - self.last_beat_s
        if not self._unbroken or interval_s > _LONGEST_INTERVAL_S or (over_gap and self._is_odd(interval_s)):
            interval_s = math.nan
        self._intervals.append((time_s, interval_s))
        while self._intervals[0][0] < time_s - _VARIABILITY_S:
            self._intervals.popleft()
        self.doubts.append(doubt)
        self.last_beat_s, self._unbroken = time_s, True
        return interval_s

    def interrupt(self) -> None:
        self._unbroken = False

    def forget_rate(self) -> None:
        self._unbroken = False
        self._intervals.clear()

    def latest(self, count: int) -> list[float]:
        """The last `count` intervals, newest first, or fewer if there are no more."""
        return [length for _, length in islice(reversed(self._intervals), count)]

    def doubt(self, count: int) -> float:
        doubts = list(islice(reversed(self.doubts), count))
        return sum(doubts) / max(len(doubts), 1)

    def per_minute(self, time_s: float) -> float:
        """Over the last eight intervals, or those that end within 8 s of the last."""
        latest = islice(reversed(self._intervals), _RATE_INTERVALS)
        recent = [length for end_s, length in latest if end_s > self.last_beat_s - _RATE_SPAN_S]
        intervals = [length for length in recent if length > 0]
        if (
            len(intervals) < 2
            or self.doubt(len(recent)) > _MOST_DOUBT
            or time_s - self.last_beat_s > _LONGEST_INTERVAL_S
        ):
            return math.nan
        return 60 * len(intervals) / sum(intervals)

    def _is_odd(self, interval_s: float) -> bool:
        """Against the last three spans between beats, valid or not, so that a new rate is soon believed."""
        ends_s = [end_s for end_s, _ in islice(reversed(self._intervals), 4)]
        spans_s = [later - earlier for later, earlier in pairwise(ends_s)]
        return not spans_s or abs(interval_s / median(spans_s) - 1) > _ODD_CHANGE

    def variability(self) -> tuple[float, float]:
        """SDNN and RMSSD over five minutes, in seconds, without the intervals around an ectopic beat.

        Values of other durations could not be compared, so there is none before five minutes have passed.
        """
        intervals = np.array([length for _, length in self._intervals])
        span_s = self.last_beat_s - self._intervals[0][0] if len(intervals) else 0
        if span_s < _VARIABILITY_S - _LONGEST_INTERVAL_S or np.nansum(intervals) < _LEAST_COVERED * span_s:
            return math.nan, math.nan
        changes = np.diff(intervals)
        smooth = np.abs(changes) <= _NORMAL_CHANGE * intervals[:-1]
        normal = smooth[1:] & smooth[:-1]
        successive = normal[1:] & normal[:-1]
        if successive.sum() < _FEWEST_NORMAL:
            return math.nan, math.nan
        return float(intervals[1:-1][normal].std(ddof=1)), math.sqrt(np.mean(changes[1:-1][successive] ** 2))
