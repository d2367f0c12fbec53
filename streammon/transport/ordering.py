"""Puts one stream's frames in order as they arrive."""

import heapq
import itertools
import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from streammon.core.arrays import Samples
from streammon.core.channels import Layout
from streammon.core.markers import Marker, RowMarker
from streammon.transport.frame import Frame

ORDERING_REASONS = ("duplicate", "late", "out_of_sequence")

# A hole is given up after this long, or sooner once both of the next two amounts wait behind it.
_PATIENCE_S = 1.0
_HELD_SIGNAL_S, _HELD_FRAMES = 4.0, 16
# A frame this far from where the stream stands is believed only when a second one bears it out.
_FAR_BEHIND_S, _FAR_BEHIND_FRAMES = 5.0, 8
_FAR_AHEAD_S = 60.0
# A longer jump is another clock, not an outage.
_LONGEST_GAP_S = 7 * 86_400
_STRAGGLER_S = 2.0


class Start(NamedTuple):
    """A clean stretch begins."""

    layout: Layout
    cause: str
    run: str | None = None


class Gap(NamedTuple):
    rows: int
    analysed: int = 0  # how many of them the monitor had analysed before it restarted


class Block(NamedTuple):
    samples: Samples
    time: float | None  # Unix time of the first row, where known
    position: int  # the sender's index of that row


class Lost(NamedTuple):
    """Rows that came when their stretch was closed, or had begun after them."""

    rows: int


class Marked(NamedTuple):
    """A frame's markers, which go before its rows."""

    markers: tuple[RowMarker, ...]
    position: int  # the sender's index of the next row

    def in_seconds(self, next_row_s: float, rate: float) -> list[Marker]:
        return [
            Marker(
                round(next_row_s + (each.index - self.position) / rate, 6),
                round(each.rows / rate, 6),
                each.label,
            )
            for each in self.markers
        ]


Arrival = Start | Gap | Block | Lost | Marked


class Sequencer:
    """`emit` gets each arrival in order; `drop` gets one of `ORDERING_REASONS` for each frame not used.

    `now` is a monotonic time in seconds, and `arrival` a Unix time.
    """

    def __init__(self, emit: Callable[[Arrival], None], drop: Callable[[str], None]) -> None:
        self._emit = emit
        self._drop = drop
        self._layout: Layout | None = None
        self.run: str | None = None
        self._past_runs: dict[str, int] = {}  # with the row at which each ended
        self._next: int | None = None  # None until the stretch's first row is settled
        self._earliest = 0  # the first row that is accounted for
        self._opening: Samples | None = None  # the rows from index 0, if they were seen
        self._gaps: deque[range] = deque(maxlen=32)
        self._held: list[tuple[int, int, float, Frame]] = []
        self._arrival_order = itertools.count()
        self._suspect: Frame | None = None
        self._last_used = -math.inf
        self._arrival = 0.0

    @property
    def held_bytes(self) -> int:
        return sum(
            frame.samples.nbytes for frame in (self._suspect, *(held[-1] for held in self._held)) if frame
        )

    @property
    def end(self) -> int | None:
        """The index after the newest row that has come."""
        return max([self._next, *(held.end for *_, held in self._held)]) if self._next is not None else None

    def resume(self, layout: Layout, run: str | None, position: int) -> None:
        """Go on where an earlier process stood."""
        self._layout, self.run, self._next = layout, run, position

    def push(self, frame: Frame, now: float, arrival: float) -> None:
        if self._is_straggler(frame, now):
            self._drop_straggler(frame)
            return
        if cause := self._cause_to_start_again(frame):
            self._start(frame, cause, arrival)
        elif self._is_far_off(frame):
            first, self._suspect = self._suspect, frame
            if first is None:
                return
            if not 0 < frame.position - first.position <= max(self._far_ahead, len(first.samples)):
                self._drop("out_of_sequence")
                return
            self._suspect = None
            if not 0 < first.position - (self._next or 0) <= _LONGEST_GAP_S * frame.layout.rate:
                self._start(first, "the index jumped", arrival)
                self._next = self._earliest = first.position
            self._hold(first, now)
        self._dismiss_suspect()
        self._hold(frame, now)
        self.release(now)

    def release(self, now: float) -> None:
        """Pass on what is in order, and give up the holes that have waited long enough."""
        while self._held:
            frame = self._held[0][-1]
            if self._next is None and (frame.position == 0 or self._waited_enough(now)):
                self._next = self._earliest = frame.position
            if self._next is None or (frame.position > self._next and not self._waited_enough(now)):
                return
            heapq.heappop(self._held)
            self._pass_on(frame, self._next)

    def flush(self) -> None:
        self.release(math.inf)

    def _pass_on(self, frame: Frame, expected: int) -> None:
        if frame.position < self._earliest:
            self._gaps.append(range(frame.position, self._earliest))
            self._emit(Lost(self._earliest - frame.position))
            self._earliest = frame.position
        if frame.position > expected:
            self._gaps.append(range(expected, frame.position))
            self._emit(Gap(frame.position - expected))
        if frame.markers:
            self._emit(Marked(frame.markers, max(frame.position, expected)))
        if frame.end <= expected:
            if (is_late := any(frame.position in gap for gap in self._gaps)) or not frame.markers:
                self._drop("late" if is_late else "duplicate")
            return
        if frame.position == 0 and self._opening is None:
            self._opening = frame.samples[:16].copy()
        seen = max(0, expected - frame.position)
        time = frame.time
        if time is None and self._arrival:
            time = self._arrival - len(frame.samples) / frame.layout.rate
        self._arrival = 0.0
        self._next = frame.end
        time = None if time is None else time + seen / frame.layout.rate
        self._emit(Block(frame.samples[seen:], time, frame.position + seen))

    def _hold(self, frame: Frame, now: float) -> None:
        self._last_used = now
        heapq.heappush(self._held, (frame.position, next(self._arrival_order), now, frame))

    def _waited_enough(self, now: float) -> bool:
        if now - min(since for _, _, since, _ in self._held) >= _PATIENCE_S:
            return True
        held_s = sum(len(frame.samples) / frame.layout.rate for *_, frame in self._held)
        return len(self._held) > _HELD_FRAMES and (held_s > _HELD_SIGNAL_S or len(self._held) > 1024)

    def _start(self, frame: Frame, cause: str, arrival: float) -> None:
        self.flush()
        self._dismiss_suspect()
        if self.run is not None and self.run != frame.run:
            self._past_runs = {**dict([*self._past_runs.items()][-7:]), self.run: self._next or 0}
        self._layout, self.run, self._arrival = frame.layout, frame.run, arrival
        self._next = self._opening = None
        self._gaps.clear()
        self._emit(Start(frame.layout, cause, frame.run))

    def _dismiss_suspect(self) -> None:
        if self._suspect is not None:
            self._suspect = None
            self._drop("out_of_sequence")

    def _is_straggler(self, frame: Frame, now: float) -> bool:
        from_past_run = frame.run != self.run and frame.run in self._past_runs
        return from_past_run and frame.position > 0 and now - self._last_used < _STRAGGLER_S

    def _drop_straggler(self, frame: Frame) -> None:
        run = frame.run or ""
        unseen = frame.end - self._past_runs[run]
        self._drop("late" if unseen > 0 else "duplicate")
        if unseen > 0:
            self._past_runs[run] = frame.end
            self._emit(Lost(unseen))

    def _cause_to_start_again(self, frame: Frame) -> str:
        if self._layout is None:
            return "first frame"
        if frame.run is not None and frame.run != self.run:
            return "a new run"
        if frame.layout != self._layout:
            return "the rate or the channels changed"
        if frame.position == 0 and self._opening is not None:
            rows = min(len(self._opening), len(frame.samples))
            if not np.array_equal(self._opening[:rows], frame.samples[:rows], equal_nan=True):
                return "the index began again"
        return ""

    @property
    def _far_ahead(self) -> float:
        return _FAR_AHEAD_S * self._layout.rate if self._layout else math.inf

    def _is_far_off(self, frame: Frame) -> bool:
        if self._next is None or (newest := self.end) is None:
            return False
        if frame.position - newest > max(self._far_ahead, _HELD_FRAMES * len(frame.samples)):
            return True
        # A sender that names its run has promised to rename it when the index starts again.
        behind = max(_FAR_BEHIND_S * frame.layout.rate, _FAR_BEHIND_FRAMES * len(frame.samples))
        return self.run is None and frame.end <= self._next and self._next - frame.position > behind
