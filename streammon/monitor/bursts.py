"""When many streams wait for their analysis at once, the work that can wait stands back."""

import asyncio
import contextlib
from collections.abc import Iterator

from streammon.core.turns import turns

_CROWD = 8
# After this long it is no burst, but the load. Files soon pile up; a test may wait five minutes.
_LONGEST_S = {turns.lull: 0.6, turns.spare_time: 30.0}


class Bursts:
    def __init__(self) -> None:
        self._waiting = 0
        self._timers: list[asyncio.TimerHandle] = []

    @contextlib.contextmanager
    def counting(self) -> Iterator[None]:
        """Around each batch, on the event loop."""
        self._waiting += 1
        if self._waiting >= _CROWD and not self._timers:
            for event, longest_s in _LONGEST_S.items():
                self._timers.append(asyncio.get_running_loop().call_later(longest_s, event.set))
                event.clear()
        try:
            yield
        finally:
            self._waiting -= 1
            if not self._waiting and self._timers:
                for event in _LONGEST_S:
                    self._timers.pop().cancel()
                    event.set()
