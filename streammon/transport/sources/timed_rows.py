"""Rows that come with timestamps and no index. The timestamps show where some were lost."""

import logging
import time
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Protocol

import numpy as np

from streammon.core.arrays import Floats, Samples
from streammon.core.channels import Layout
from streammon.detectors.signals.timestamps import GapFinder

_SLACK_S, _MOST_WAITING = 5.0, 4096

logger = logging.getLogger(__name__)


class AcceptRows(Protocol):
    def __call__(
        self,
        layout: Layout,
        samples: Samples,
        lost: int | None,
        /,
        *,
        markers: Sequence[tuple[int, str]] = (),
    ) -> None:
        """As `Numbering.accept`."""


class TimedRows:
    """One connection's rows."""

    def __init__(
        self, stream: str, layout: Layout, accept: AcceptRows, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._stream, self._layout, self._accept, self._clock = stream, layout, accept, clock
        self._finder = GapFinder(layout.rate)
        self._held: Samples = np.empty((0, len(layout.names)), np.float32)
        self._passed, self._began_at, self._passed_at = 0, clock(), clock()
        self._held_times: Floats = np.empty(0)
        self._markers: list[tuple[float, str]] = []

    def mark(self, timestamp: float, label: str) -> None:
        """It goes with the next rows that reach its time, at the nearest."""
        self._markers = sorted([*self._markers[-_MOST_WAITING:], (timestamp, label)])

    def push(self, samples: Samples, times: Floats, final: bool = False) -> None:
        rows, now = np.concatenate([self._held, samples]), self._clock()
        settled, gaps = self._finder.push(np.nan_to_num(times, posinf=0.0, neginf=0.0), final)
        # A recording that is played back fast has gaps that pass fast too.
        speed = max((self._passed + len(rows)) / self._layout.rate / (now - self._began_at + 1), 1.0)
        waited_s, self._held = now - self._passed_at, rows[settled:]
        times = np.append(self._held_times, times)
        self._held_times = times[settled:]
        for (start, lost), (end, _) in pairwise([(0, 0), *gaps, (settled, 0)]):
            if is_jump := lost / self._layout.rate > (waited_s + _SLACK_S) * speed:
                jump_s = lost / self._layout.rate
                logger.warning(
                    "%s: its clock jumped by %.0f s, which cannot have passed", self._stream, jump_s
                )
            if end > start:
                by_the_clock = not self._passed or (is_jump and waited_s > _SLACK_S)
                missing = None if by_the_clock else 0 if is_jump else lost
                self._accept(
                    self._layout, rows[start:end], missing, markers=self._markers_among(times[start:end])
                )
                self._passed += end - start
        if settled and not len(self._held):
            self._passed_at = now

    def _markers_among(self, times: Floats) -> list[tuple[int, str]]:
        found, rate = [], self._layout.rate
        while self._markers and self._markers[0][0] <= times[-1] + 0.5 / rate:
            timestamp, label = self._markers.pop(0)
            row = (
                int(np.abs(times - timestamp).argmin())
                if timestamp >= times[0]
                else round((timestamp - times[0]) * rate)
            )
            found.append((row, label))
        return found

    def release(self) -> None:
        if len(self._held):
            self.push(self._held[:0], np.empty(0), final=True)
