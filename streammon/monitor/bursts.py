"""When many streams wait for their analysis at once, the work that can wait stands back."""

import asyncio
import contextlib
from collections.abc import Iterator

from streammon.turns import turns

_CROWD = 8
# After this long it is no burst, but the load.
_LONGEST_S = 0.6


class Bursts:
    def __init__(self) -> None:
        self._waiting = 0
        self._timer: asyncio.TimerHandle | None = None

    @contextlib.contextmanager
    def counting(self) -> Iterator[None]:
        """Around each batch, on the event loop."""
        self._waiting += 1
        if self._waiting >= _CROWD and self._timer is None:
            self._timer = asyncio.get_running_loop().call_later(_LONGEST_S, turns.lull.set)
            turns.lull.clear()
        try:
            yield
        finally:
            self._waiting -= 1
            if not self._waiting and self._timer is not None:
                self._timer.cancel()
                self._timer = None
                turns.lull.set()
