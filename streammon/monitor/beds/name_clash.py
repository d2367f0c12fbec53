"""Notices that two senders are using one stream's name, and tells their frames apart.

A sender that starts again goes back once. Two senders go back and forth: between runs, between layouts,
or between two places in the index.
"""

import math

from streammon.core.channels import Layout
from streammon.transport.frame import Frame

_ENOUGH_RETURNS = 6
# While a new run waits for the last one's final frames, they alternate too. So it must last this long.
_RUN_CHANGE_S = 3.0
_CALM_S = 5.0
_FAR_BEHIND_S, _FAR_BEHIND_FRAMES = 5.0, 8
_ROWS_REMEMBERED, _SENDERS_REMEMBERED = 256, 8

_Sender = tuple[str | None, Layout]


class NameClash:
    def __init__(self) -> None:
        self._senders: list[_Sender] = []  # in the order in which they first came
        self._last: _Sender | None = None
        self._kept: _Sender | None = None  # during a clash
        self._last_rows: dict[int, bytes] = {}  # of the frames that brought new rows, by index
        self._end, self._was_ahead, self._ahead_at = 0, False, -math.inf
        self._returns, self._first_return_at, self._calm_at = 0, 0.0, -math.inf
        self._was_refused = False

    def is_on(self, now: float) -> bool:
        return self._kept is not None and now < self._calm_at

    def takes_over(self, frame: Frame, now: float) -> bool:
        """Whether this is of the sender that was being refused, and the other has gone."""
        if self._kept is None or self.is_on(now) or not self._was_refused:
            return False
        return (frame.run, frame.layout) != self._kept or frame.end <= self._end

    def admits(self, frame: Frame, now: float, run_is_waiting: bool, monitor_is_behind: bool) -> bool:
        """During a clash, only the sender that came first is admitted, or the one that is further ahead."""
        sender, calm_s = (frame.run, frame.layout), _CALM_S + 2 * len(frame.samples) / frame.layout.rate
        if now >= self._calm_at and self._returns:
            self._returns, self._ahead_at = 0, -math.inf if self._kept else self._ahead_at
            self._kept = None
        last, self._last = self._last, sender
        if sender == last:
            returns, is_rival = self._follow_index(frame, now, calm_s)
        else:
            returns, is_rival, self._ahead_at = sender in self._senders, False, -math.inf
            self._senders = self._senders if returns else [*self._senders[-_SENDERS_REMEMBERED:], sender]
            self._follow_index(frame, now, calm_s)
        if returns and last is not None and not (run_is_waiting and monitor_is_behind and self._kept is None):
            self._first_return_at = self._first_return_at if self._returns else now
            self._returns, self._calm_at = self._returns + 1, now + calm_s
            is_lasting = not run_is_waiting or now - self._first_return_at >= _RUN_CHANGE_S
            if self._kept is None and self._returns >= _ENOUGH_RETURNS and is_lasting:
                self._kept = min(sender, last, key=self._senders.index)
        self._was_refused = self._kept is not None and (sender != self._kept or is_rival)
        return not self._was_refused

    def _follow_index(self, frame: Frame, now: float, calm_s: float) -> tuple[bool, bool]:
        """Whether the index has just gone back to another sender's rows, and whether these are such rows."""
        if now - self._ahead_at > calm_s:
            self._last_rows, self._end = {}, frame.position
        is_rival = frame.position < self._end and self._contradicts(frame)
        was_ahead, self._was_ahead = self._was_ahead, frame.end > self._end and not is_rival
        if self._was_ahead:
            self._end, self._ahead_at = frame.end, now
            self._last_rows[frame.end - 1] = frame.samples[-1].tobytes()
            if len(self._last_rows) > _ROWS_REMEMBERED:
                del self._last_rows[next(iter(self._last_rows))]
        return is_rival and was_ahead, is_rival

    def _contradicts(self, frame: Frame) -> bool:
        """Repeated and late frames do not."""
        for index, row in self._last_rows.items():
            if frame.position <= index < frame.end:
                return bool(frame.samples[index - frame.position].tobytes() != row)
        far = max(_FAR_BEHIND_S * frame.layout.rate, _FAR_BEHIND_FRAMES * len(frame.samples))
        is_forgotten = len(self._last_rows) == _ROWS_REMEMBERED and frame.end <= next(iter(self._last_rows))
        return frame.run is None and (is_forgotten or self._end - frame.position > far)
