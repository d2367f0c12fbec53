"""A bed's orders that wait for their analysis. Most are signal."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from streammon.monitor.workers.orders import Adjust, Begin, Discharge, Order, Pause
from streammon.transport.ordering import Block, Gap, Marked

_MOST_BYTES = 64 * 2**20
_BYTES_PER_ORDER = 256
# The beds of a worker take turns, this much signal at a time.
_BATCH_S, _FEWEST_ROWS = 2.0, 64
# The surrogate tests are skipped first, and then the dimension.
_STRAINED_S, _BEHIND_S = 1.0, 5.0


class _Waiting(NamedTuple):
    order: Order
    seconds: float
    since: float
    due: float  # when it would have come, had the backlog come in real time


class Batch(NamedTuple):
    """A `Begin` or a `Pause` can only be its first order, and a `Discharge` is alone."""

    orders: list[Order]
    signal_s: float
    since: float  # when the first of it came
    due: float
    taken_at: float


class Backlog:
    def __init__(self) -> None:
        self.seconds, self.bytes = 0.0, 0
        self.falling_behind = False
        self.batch: Batch | None = None  # being analysed; it counts as waiting until it is finished
        self._waiting: deque[_Waiting] = deque()
        self._urgent = 0
        self._debt_s = self._next_due = 0.0

    def __bool__(self) -> bool:
        return bool(self._waiting)

    @property
    def full(self) -> bool:
        return self.bytes > _MOST_BYTES

    @property
    def half_full(self) -> bool:
        return self.bytes > _MOST_BYTES / 2

    @property
    def strained(self) -> bool:
        return self.falling_behind or self._debt_s > _STRAINED_S

    @property
    def is_urgent(self) -> bool:
        """Whether a person's action is among the orders."""
        return self._urgent > 0

    @property
    def since(self) -> float | None:
        """When the oldest order came."""
        return self.batch.since if self.batch else self._waiting[0].since if self._waiting else None

    @property
    def due(self) -> float | None:
        """As `since`, but later for signal that came faster than real time."""
        return self.batch.due if self.batch else self._waiting[0].due if self._waiting else None

    def put(self, order: Order, now: float, seconds: float = 0.0) -> None:
        """`seconds` is the length of a block or a gap."""
        if not isinstance(order, Block):
            self._append(order, seconds, now)
            return
        rate = len(order.samples) / seconds
        size = max(round(_BATCH_S * rate), _FEWEST_ROWS)
        for start in range(0, len(order.samples), size):
            rows = order.samples[start : start + size]
            piece = Block(rows, None if start else order.time, order.position + start)
            self._append(piece, len(rows) / rate, now)
        self.seconds += seconds

    def clear(self) -> None:
        self._waiting.clear()
        self.bytes = self._urgent = 0

    def take_batch(self, now: float) -> Batch:
        orders: list[Order] = []
        first, signal_s, length_s = self._waiting[0], 0.0, 0.0
        while self._waiting and length_s < _BATCH_S:
            order, seconds, *_ = self._waiting[0]
            if orders and (isinstance(order, Begin | Pause | Discharge) or isinstance(orders[0], Discharge)):
                break
            if signal_s and isinstance(order, Gap) and seconds > _BATCH_S:
                break  # so that the signal of a batch is all in one place
            self._waiting.popleft()
            self.bytes -= _cost(order)
            self._urgent -= isinstance(order, Adjust | Discharge)
            orders.append(order)
            signal_s, length_s = signal_s + seconds * isinstance(order, Block), length_s + seconds
        self.batch = Batch(list(_joined(orders)), signal_s, first.since, first.due, now)
        return self.batch

    def finish_batch(self, now: float, held_up_s: float) -> None:
        """Only analysis that is slower than life falls behind. A fast replay merely queues."""
        assert self.batch is not None
        signal_s, wall_s, self.batch = self.batch.signal_s, now - self.batch.taken_at - held_up_s, None
        self.seconds = self.seconds - signal_s if self._waiting else 0.0
        self._debt_s = max(0.0, self._debt_s + wall_s - signal_s) if self._waiting else 0.0
        self.falling_behind = self._debt_s > (0.0 if self.falling_behind else _BEHIND_S)

    def _append(self, order: Order, seconds: float, now: float) -> None:
        due = max(now, self._next_due) if self._waiting or self.batch else now
        self._next_due = due + seconds * isinstance(order, Block)
        self._waiting.append(_Waiting(order, seconds, now, due))
        self.bytes += _cost(order)
        self._urgent += isinstance(order, Adjust | Discharge)


def _joined(orders: Sequence[Order]) -> Iterator[Order]:
    """Neighbouring blocks as one, since a call costs more than its samples."""
    run: list[Block] = []
    for order in (*orders, None):
        # A block that brings the first time stands apart, or the time would be lost.
        if run and not (isinstance(order, Block) and (order.time is None or run[0].time is not None)):
            yield run[0]._replace(samples=np.concatenate([block.samples for block in run]))
            run = []
        if isinstance(order, Block):
            run.append(order)
        elif order is not None:
            yield order


def _cost(order: Order) -> int:
    if isinstance(order, Marked):
        return _BYTES_PER_ORDER * len(order.markers)
    return _BYTES_PER_ORDER + (order.samples.nbytes if isinstance(order, Block) else 0)
