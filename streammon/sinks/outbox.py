"""One durable sink's place in the alert log. It delivers at least once, in order."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterator, Sequence

from streammon.alerts.event import Event
from streammon.storage.alert_log import AlertLog

_FIRST_WAIT_S, _LONGEST_WAIT_S = 0.25, 15.0

Deliver = Callable[[Event], Awaitable[None]]

logger = logging.getLogger(__name__)


class Undelivered(Exception):
    """Its message is safe to log."""


class Outbox:
    def __init__(self, name: str, log: AlertLog) -> None:
        self.name = name
        self.failure = ""  # why the last attempt failed, while it still does
        self.failures = 0
        self.filled = asyncio.Event()
        self.emptied = asyncio.Event()
        self._log = log
        log.enrol(name)

    @property
    def waiting(self) -> int:
        return self._log.count_pending(self.name)

    def wake(self) -> None:
        self.filled.set()
        self.emptied.clear()

    async def drain(self, deliver: Deliver) -> None:
        self.filled.clear()
        while event := self._log.next_pending(self.name):
            await deliver(event)
            self._log.note_delivered(self.name, event.number)
            self.note_success()
        self.emptied.set()

    async def follow(self, deliver: Deliver) -> None:
        """Until `deliver` raises."""
        while True:
            await self.drain(deliver)
            await self.filled.wait()

    async def persist(self, deliver: Deliver) -> None:
        """Until cancelled. Nothing is ever given up."""
        wait_s = _FIRST_WAIT_S
        while True:
            try:
                await self.follow(deliver)
            except Exception as error:
                wait_s = min(2 * wait_s, _LONGEST_WAIT_S) if self.failure else _FIRST_WAIT_S
                self.note_failure(str(error) if isinstance(error, Undelivered) else type(error).__name__)
                await asyncio.sleep(wait_s)

    def note_success(self) -> None:
        if self.failure:
            logger.info("%s takes alerts again", self.name)
        self.failure = ""

    def note_failure(self, cause: str) -> None:
        if cause != self.failure:
            logger.warning("%s takes no alerts (%s); they wait, and it is tried again", self.name, cause)
        self.failure = cause
        self.failures += 1


def outboxes_for(kind: str, urls: Sequence[str], log: AlertLog) -> Iterator[tuple[str, Outbox]]:
    """Named by place in the list, so that a mended URL gets what the wrong one missed."""
    for number, url in enumerate(urls, start=1):
        yield url, Outbox(kind if number == 1 else f"{kind}-{number}", log)
