"""A stream's signal that has been received and not yet analysed."""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from streammon.transport.ordering import Block, Event, Start

_MOST_BYTES = 64 * 2**20
_BYTES_PER_EVENT = 256
# A sender that can be made to wait does so from here on.
_CROWDED_S = 8.0
# Streams take turns at the worker threads, this much signal at a time.
_BATCH_S = 2.0
# The surrogate tests go first, and then the dimension.
_STRAINED_S, _BEHIND_S = 1.0, 5.0


class Backlog:
    def __init__(self) -> None:
        self.seconds = 0.0
        self.falling_behind = False
        self._events: deque[tuple[Event, float]] = deque()
        self.bytes = 0
        self._rate = 1.0
        self._debt_s = 0.0

    def __bool__(self) -> bool:
        return bool(self._events)

    @property
    def full(self) -> bool:
        return self.bytes > _MOST_BYTES

    @property
    def crowded(self) -> bool:
        return self.seconds > _CROWDED_S or self.bytes > _MOST_BYTES / 2

    @property
    def strained(self) -> bool:
        return self.falling_behind or self._debt_s > _STRAINED_S

    def put(self, event: Event) -> None:
        if isinstance(event, Start):
            self._rate = event.layout.rate
        if not isinstance(event, Block):
            self._append(event, 0.0)
            return
        size = max(round(_BATCH_S * self._rate), 64)
        for start in range(0, len(event.samples), size):
            piece = event.samples[start : start + size]
            self._append(
                Block(piece, None if start else event.time, event.position + start), len(piece) / self._rate
            )

    def clear(self) -> None:
        self._events.clear()
        self.bytes = 0

    def take_batch(self) -> tuple[list[Event], float]:
        """The oldest events and their length in seconds. They count as lag until `finish_batch`."""
        events: list[Event] = []
        seconds = 0.0
        while self._events and seconds < _BATCH_S:
            if events and isinstance(self._events[0][0], Start):
                break  # a batch stays within one stretch
            event, duration = self._events.popleft()
            self.bytes -= _cost(event)
            events.append(event)
            seconds += duration
        return list(_joined(events)), seconds

    def finish_batch(self, signal_s: float, wall_s: float) -> None:
        """Only analysis that is slower than life falls behind. A fast replay merely queues."""
        self.seconds = self.seconds - signal_s if self._events else 0.0
        self._debt_s = max(0.0, self._debt_s + wall_s - signal_s) if self._events else 0.0
        self.falling_behind = self._debt_s > (0.0 if self.falling_behind else _BEHIND_S)

    def _append(self, event: Event, duration: float) -> None:
        self._events.append((event, duration))
        self.bytes += _cost(event)
        self.seconds += duration


def _joined(events: Sequence[Event]) -> Iterator[Event]:
    """Neighbouring blocks as one, since a call costs more than its samples."""
    run: list[Block] = []
    for event in (*events, None):
        # A block that brings the first time stands apart, or the time would be lost.
        if run and not (isinstance(event, Block) and (event.time is None or run[0].time is not None)):
            yield run[0]._replace(samples=np.concatenate([block.samples for block in run]))
            run = []
        if isinstance(event, Block):
            run.append(event)
        elif event is not None:
            yield event


def _cost(event: Event) -> int:
    return _BYTES_PER_EVENT + (event.samples.nbytes if isinstance(event, Block) else 0)
