"""Busy threads take turns at running Python. It changes no result.

NumPy lets go of the GIL for every small operation. With several threads after it, the GIL then changes
hands ten thousand times a second, and a quarter of the processor's time goes on that. So a thread waits
here for its turn, and gives it up only around a long kernel, which the other cores can run meanwhile.

A turn guards no data. Whoever keeps one too long loses it, so a thread that is stuck holds up no other.
"""

import contextlib
import heapq
import itertools
import threading
from collections.abc import Iterator
from typing import NamedTuple

# The lowest goes first.
URGENT, ANALYSIS, BACKGROUND = range(3)
_PATIENCE_S, _PATIENCE_FOR_A_LULL_S = 0.03, 1.0


class _Claim(NamedTuple):
    priority: int
    number: int
    thread: int
    granted: threading.Lock


class Turns:
    def __init__(self, patience_s: float = _PATIENCE_S) -> None:
        self._patience_s = patience_s
        self._lock = threading.Lock()
        self._holder: _Claim | None = None
        self._waiting: list[_Claim] = []
        self._numbers = itertools.count()
        # Cleared while a burst of analyses needs every core: for files, and for `BACKGROUND` work.
        self.lull, self.spare_time = threading.Event(), threading.Event()
        self.lull.set()
        self.spare_time.set()

    def wait_for_lull(self) -> None:
        self.lull.wait(_PATIENCE_FOR_A_LULL_S)

    @contextlib.contextmanager
    def taken(self, priority: int) -> Iterator[None]:
        self.take(priority)
        try:
            yield
        finally:
            self.give_up()

    @contextlib.contextmanager
    def given_up(self) -> Iterator[None]:
        """For a thread that has no turn, it does nothing."""
        own = self.give_up()
        try:
            yield
        finally:
            if own is not None:
                self.take(own.priority, own.number)

    def give_way(self) -> None:
        """To any thread that is more urgent."""
        if (holder := self._holder) and any(each.priority < holder.priority for each in self._waiting[:1]):
            with self.given_up():
                pass

    def take(self, priority: int, number: int | None = None) -> None:
        """With the `number` of an earlier claim, it goes before those that were made since."""
        if priority == BACKGROUND:
            self.spare_time.wait(_PATIENCE_FOR_A_LULL_S)
        number = next(self._numbers) if number is None else number
        claim = _Claim(priority, number, threading.get_ident(), threading.Lock())
        with self._lock:
            if (ahead := self._holder) is None:
                self._holder = claim
                return
            claim.granted.acquire()
            heapq.heappush(self._waiting, claim)
        while not claim.granted.acquire(timeout=self._patience_s):
            with self._lock:
                if self._holder is ahead:
                    self._pass_on()
                ahead = self._holder

    def give_up(self) -> _Claim | None:
        with self._lock:
            if (own := self._holder) is None or own.thread != threading.get_ident():
                return None
            self._pass_on()
            return own

    def _pass_on(self) -> None:
        self._holder = heapq.heappop(self._waiting) if self._waiting else None
        if self._holder is not None:
            self._holder.granted.release()


turns = Turns()
