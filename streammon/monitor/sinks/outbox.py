"""One durable sink's deliveries: at least once, in order for each stream, and no stream waits for another."""

import asyncio
import contextlib
import logging
import math
import sqlite3
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import dataclass

from streammon.alerts.event import Event
from streammon.monitor.storage.alert_log import AlertLog

_FIRST_WAIT_S, _LONGEST_WAIT_S = 0.25, 15.0
# An error may be the sink's or the event's. After this long, the stream's other alerts are tried too ...
_OVERTAKEN_AFTER_S, _MOST_OVERTAKEN = 10.0, 5
# ... and if the sink has taken other events meanwhile, this one is set aside at last.
_SET_ASIDE_AFTER_S = 300.0
_ASK_AGAIN_S = 1.0

Deliver = Callable[[Event], Awaitable[None]]

logger = logging.getLogger(__name__)


class Undelivered(Exception):
    """This event was not taken, and may be later. The message is safe to log."""


class Refused(Undelivered):
    """This event will never be taken."""


class Unavailable(Undelivered):
    """No event will be taken for now. `wait_s` is how long the sink asks to be left alone."""

    def __init__(self, cause: str, wait_s: float = 0.0) -> None:
        super().__init__(cause)
        self.wait_s = wait_s


class Passed(Exception):
    """The sink has no use for this event, which therefore says nothing of its health."""


class NotYet(Exception):
    """The sink wants this event later. That is no failure, and only its own alert waits for it."""


@dataclass
class _Trouble:
    since: float
    taken_before: int


class Outbox:
    def __init__(self, name: str, log: AlertLog) -> None:
        self.name = name
        self.failure = ""  # why the last attempt failed, while it still does
        self.refuses = False  # whether that was a refusal for good
        self.failures = 0
        self.emptied = asyncio.Event()
        self._filled, self._retry_now = asyncio.Event(), asyncio.Event()
        self._log = log
        self._taken, self._failed_at_an_event = 0, False
        self._troubles: dict[int, _Trouble] = {}  # by event
        self._failing_streams: set[str] = set()
        self._failing_alerts: dict[str, str] = {}  # with their streams
        self._postponed: set[str] = set()  # alerts
        log.enrol(name)

    @property
    def waiting(self) -> int:
        return self._log.pending.count(self.name)

    def wake(self) -> None:
        self._filled.set()
        self.emptied.clear()

    def send_again(self) -> int:
        """Return how many refused events there were."""
        count = self._log.pending.send_again(self.name)
        self._retry_now.set()
        self.wake()
        return count

    async def run(self, deliver: Deliver) -> None:
        """Until it is cancelled."""
        wait_s = _FIRST_WAIT_S
        while True:
            self._retry_now.clear()
            self._failing_streams, self._failing_alerts, self._postponed = set(), {}, set()
            try:
                await self._follow(deliver, wait_s)
            except Unavailable as error:
                self.note_failure(str(error))
                self._failed_at_an_event = True
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(
                        None if error.wait_s == math.inf else max(wait_s, error.wait_s)
                    ):
                        await self._retry_now.wait()
            wait_s = min(2 * wait_s, _LONGEST_WAIT_S) if self.failure or self._troubles else _FIRST_WAIT_S

    async def _follow(self, deliver: Deliver, wait_s: float) -> None:
        """Until it is time to try again what has failed. Meanwhile, the rest goes on."""
        retry_at = None
        while True:
            self._filled.clear()
            while event := self._log.pending.first(
                self.name, self._failing_streams, {*self._failing_alerts, *self._postponed}
            ):
                await self._attempt(deliver, event)
            try:
                if await self._log.recall_pending(self.name):
                    continue
            except sqlite3.Error as error:
                raise Unavailable(f"what waits for it cannot be read: {error}") from None
            if not (self._failing_streams or self._failing_alerts):
                if self._failed_at_an_event and not self.refuses:
                    self.failure = ""  # what failed is no longer wanted, so nothing would end the failure
                self._troubles.clear()
                self._failed_at_an_event = False
                self.emptied.set()
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_ASK_AGAIN_S if self._postponed else None):
                        await self._filled.wait()
                return
            retry_at = retry_at or asyncio.get_running_loop().time() + wait_s
            try:
                async with asyncio.timeout_at(retry_at):
                    await self._filled.wait()
            except TimeoutError:
                return
            if self._retry_now.is_set():
                return

    async def _attempt(self, deliver: Deliver, event: Event) -> None:
        await self._log.writer.committed()
        try:
            await deliver(event)
        except Unavailable:
            raise
        except NotYet:
            self._postponed.add(event.alert.id if event.alert else "")
        except Passed:
            self._log.pending.settle(self.name, event.number)
        except Exception as error:
            cause = str(error) if isinstance(error, Undelivered) else type(error).__name__
            self._hold_back(event, cause, for_good=isinstance(error, Refused))
        else:
            self._taken += 1
            self._troubles.pop(event.number, None)
            self._log.pending.settle(self.name, event.number)
            if not (self._failing_streams or self._failing_alerts):
                self.note_success()

    def _hold_back(self, event: Event, cause: str, for_good: bool) -> None:
        assert event.alert is not None, "an outbox holds only the events of alerts"
        trouble = self._troubles.setdefault(event.number, _Trouble(time.monotonic(), self._taken))
        failing_s = time.monotonic() - trouble.since
        if for_good or (failing_s >= _SET_ASIDE_AFTER_S and self._taken > trouble.taken_before):
            logger.warning(
                "%s refuses alert %s (%s); see `streammon alerts refused`", self.name, event.alert.id, cause
            )
            del self._troubles[event.number]
            self._log.pending.settle(self.name, event.number, cause)
            self.failure, self.refuses, self.failures = cause, True, self.failures + 1
            return
        self.note_failure(cause)
        self._failed_at_an_event = True
        if (
            failing_s >= _OVERTAKEN_AFTER_S
            and [*self._failing_alerts.values()].count(event.stream) < _MOST_OVERTAKEN
        ):
            self._failing_alerts[event.alert.id] = event.stream
        else:
            self._failing_streams.add(event.stream)

    def note_success(self) -> None:
        if self.failure:
            logger.info("%s takes alerts again", self.name)
        self.failure, self.refuses = "", False

    def note_failure(self, cause: str) -> None:
        if cause != self.failure:
            logger.warning("%s takes no alerts (%s); they wait, and it is tried again", self.name, cause)
        self.failure, self.refuses = cause, False
        self.failures += 1


def outboxes_for(kind: str, urls: Sequence[str], log: AlertLog) -> Iterator[tuple[str, Outbox]]:
    """Named by place in the list, so that a mended URL gets what the wrong one missed."""
    for number, url in enumerate(urls, start=1):
        yield url, Outbox(kind if number == 1 else f"{kind}-{number}", log)
