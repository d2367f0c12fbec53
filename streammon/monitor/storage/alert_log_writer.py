"""Takes the alert log's changes to its file, on a thread. What the disk has not taken waits in memory."""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import ThreadPoolExecutor

from streammon.monitor.storage import disk
from streammon.monitor.storage.alert_log_file import FAILURES, AlertLogFile, Statement

_MOST_WAITING = 100_000
# An alarm waits this long for its commit, and then goes out without.
_PATIENCE_S = 0.5
_RETRY_S = 1.0

logger = logging.getLogger(__name__)

PendingWrite = tuple[Hashable, list[Statement]]  # a later change replaces one that waits under the same key


class AlertLogWriter:
    def __init__(
        self,
        file: AlertLogFile | None,
        held_changes: Callable[[], Iterable[PendingWrite]],
        write_all_again: Callable[[], None],
    ) -> None:
        """`held_changes` gives those that are put into SQL only when a write begins.

        `write_all_again` is called when the file has been made again.
        """
        self.failure, self.lacks_room = "", False  # why the last write failed, while it still does
        self.lost = 0
        self._file, self._held_changes, self._write_all_again = file, held_changes, write_all_again
        self._waiting: dict[Hashable, list[Statement]] = {}
        self._thread, self._one_at_a_time = ThreadPoolExecutor(1, "alert log"), asyncio.Lock()
        self._changed, self._written = asyncio.Event(), asyncio.Event()
        self._written.set()
        self._changed_at = 0.0
        self._last_event = self._last_awaited = 0  # an event that was waited for goes out, written or not
        self._writing_since = math.inf

    @property
    def is_written(self) -> bool:
        return self._written.is_set()

    @property
    def is_full(self) -> bool:
        return len(self._waiting) >= _MOST_WAITING

    @property
    def writing_s(self) -> float:
        """How long the write in progress has taken."""
        return max(time.monotonic() - self._writing_since, 0.0)

    @property
    def overdue_events(self) -> int:
        last = self._last_event if self.failure or self.writing_s > _PATIENCE_S else self._last_awaited
        return sum(isinstance(key, int) and key <= last for key in self._waiting)

    def put(self, key: Hashable, statements: list[Statement]) -> None:
        """An event's key is its number."""
        if self._file is None:
            return
        if self.is_full:
            del self._waiting[next(each for each in self._waiting if isinstance(each, int))]
            self.lost += 1
        self._waiting[key] = statements
        self._last_event = max(self._last_event, key) if isinstance(key, int) else self._last_event
        self.wake()

    def wake(self) -> None:
        self._changed.set()
        if self._file is not None and self._written.is_set():
            self._written.clear()
            self._changed_at = time.monotonic()

    async def committed(self) -> None:
        """Wait until every change is on the disk, unless the disk is failing or slow."""
        left_s = self._changed_at + _PATIENCE_S - time.monotonic()
        if left_s > 0 and not (self.is_written or self.failure):
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(left_s):
                    await self._written.wait()
        self._last_awaited = self._last_event

    async def run(self) -> None:
        while True:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_RETRY_S if self._file else None):
                    await self._changed.wait()
            is_due = self._changed.is_set() or await asyncio.wrap_future(self._thread.submit(self._look))
            if is_due and not await self.flush():
                await asyncio.sleep(_RETRY_S)

    async def flush(self, erasing: list[Statement] | None = None) -> bool:
        """Write what waits, however long that takes. `erasing` is not tried again if it fails."""
        async with self._one_at_a_time:
            batch = self._batch()
            if self._file is None:
                return True
            self._writing_since, openings = time.monotonic(), self._file.openings
            try:
                failure = await asyncio.wrap_future(self._thread.submit(self._write, batch, erasing))
            finally:
                self._writing_since = math.inf
            if self.failure and not failure:
                logger.info("the alert log is written again")
            self.failure = failure
            if self._file.openings != openings:
                self._write_all_again()
            if failure:
                self._changed.set()
                return False
            self._waiting = {key: each for key, each in self._waiting.items() if batch.get(key) is not each}
            self._changed_at = time.monotonic()  # the disk keeps up, so an alarm waits for the next write too
            if not self._changed.is_set():
                self._written.set()
            return True

    def close(self) -> None:
        self._thread.shutdown()
        if self._file is not None:
            self.failure = "" if self.is_written else self._write(self._batch(), None)
            self._file.close()

    def _batch(self) -> dict[Hashable, list[Statement]]:
        for change in self._held_changes():
            self.put(*change)
        self._changed.clear()
        return dict(self._waiting)

    def _look(self) -> bool:
        """While nothing changes. Return whether the file needs mending."""
        if self._file is None or self._file.needs_tending():
            return self._file is not None
        if self._file.holds_erased:
            with contextlib.suppress(*FAILURES):
                self._file.drop_old_pages()
        return False

    def _write(self, batch: dict[Hashable, list[Statement]], erasing: list[Statement] | None) -> str:
        """Return why it failed, if it did."""
        assert self._file is not None
        try:
            self._file.write(
                [*(each for statements in batch.values() for each in statements), *(erasing or ())]
            )
            if erasing is not None:
                self._file.drop_old_pages()
        except FAILURES as error:
            self.lacks_room = disk.is_for_want_of_room(error)
            return getattr(error, "strerror", None) or str(error)
        return ""
