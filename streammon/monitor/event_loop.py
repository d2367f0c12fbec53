"""The monitor's event loop."""

import asyncio
import selectors
from typing import Any

from streammon.core.turns import URGENT, turns


class _SelectorWithTurns(selectors.DefaultSelector):
    """The loop has its turn from when it wakes until it has nothing left to do."""

    def select(self, timeout: float | None = None) -> Any:
        if timeout == 0:
            return super().select(0)
        turns.give_up()
        try:
            return super().select(timeout)
        finally:
            turns.take(URGENT)

    def close(self) -> None:
        turns.give_up()
        super().close()


def new_event_loop() -> asyncio.AbstractEventLoop:
    """aiomqtt and pyzmq both need the selector loop, which is not the default on Windows."""
    return asyncio.SelectorEventLoop(_SelectorWithTurns())
