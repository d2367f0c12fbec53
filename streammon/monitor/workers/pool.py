"""Keeps as many workers running as are wanted, and notices those that die or hang."""

import asyncio
import contextlib
import logging
import math
import pickle
import time
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

from streammon.monitor.workers.launcher import WorkerLink
from streammon.monitor.workers.worker import WorkerError

ANSWER_S = 5.0
_ROUND_S, _RETRY_S = 1.0, 5.0
_IDLE_ROUNDS = 60  # before a worker that is no longer wanted ends

logger = logging.getLogger(__name__)


class WorkerLost(Exception):
    def __init__(self, was_running: bool = False, timed_out: bool = False) -> None:
        """`was_running` tells the call that the worker was busy with from those that waited behind it."""
        super().__init__("a worker has died or hung")
        self.was_running, self.timed_out = was_running, timed_out


class _Call(NamedTuple):
    answer: asyncio.Future[Any]
    patience_s: float


class RemoteWorker:
    """A worker, as the monitor sees it."""

    def __init__(self, link: WorkerLink) -> None:
        self.place, self.is_lost = link.place, False
        self.loads: dict[int, float] = {}  # of the analyses that it holds, by key, in cores
        self._link, self._calls = link, deque[_Call]()
        self._unanswered_s, self.idle_rounds = 0.0, 0

    @property
    def load(self) -> tuple[float, int]:
        return sum(self.loads.values()), len(self._calls)

    def send(self, method: str, *arguments: object, patience_s: float = ANSWER_S) -> asyncio.Future[Any]:
        """The result is the answer or an exception. `patience_s` counts from when the call's turn comes."""
        answer: asyncio.Future[Any] = asyncio.get_running_loop().create_future()
        if self.is_lost:
            answer.set_result(WorkerLost())
        else:
            self._link.send(pickle.dumps((method, arguments), pickle.HIGHEST_PROTOCOL))
            self._calls.append(_Call(answer, patience_s))
        return answer

    async def call(self, method: str, *arguments: object, patience_s: float = ANSWER_S) -> Any:
        self.idle_rounds = 0
        answer = await self.send(method, *arguments, patience_s=patience_s)
        if isinstance(answer, WorkerLost | WorkerError):
            raise answer
        return answer

    async def follow(self, may_end: Callable[[], bool]) -> str:
        """Hand out its answers until it is lost, and return how; or until it is idle and `may_end`."""
        reader, timed_out = asyncio.create_task(self._read()), False
        try:
            # Counted in rounds, so that a pause of the monitor itself loses no worker.
            while not (await asyncio.wait([reader], timeout=_ROUND_S))[0]:
                if self._calls:
                    self._unanswered_s += _ROUND_S
                    if timed_out := self._unanswered_s > self._calls[0].patience_s:
                        return "it gave no answer"
                    continue
                self.idle_rounds += 1
                if self.idle_rounds > _IDLE_ROUNDS and not self.loads and may_end():
                    return ""
                if not self.idle_rounds % 3:
                    self.send("ping")
            return "it has ended"
        finally:
            self.is_lost = True
            reader.cancel()
            self._link.close()
            for number, (answer, _) in enumerate(self._calls):
                if not answer.done():
                    answer.set_result(WorkerLost(not number, timed_out))

    async def _read(self) -> None:
        with contextlib.suppress(OSError, EOFError):
            while True:
                answer = pickle.loads(await self._link.receive())
                self._unanswered_s = 0.0
                if not (waiting := self._calls.popleft().answer).done():
                    waiting.set_result(answer)


class Pool:
    def __init__(
        self,
        launch: Callable[[], Awaitable[WorkerLink]],
        prepare: Callable[[RemoteWorker], Awaitable[None]],
        wanted: Callable[[], int],
        start_patience_s: float,
    ) -> None:
        """Work waits `start_patience_s` for a worker that is starting, before it goes to a busier one."""
        self.workers: list[RemoteWorker] = []
        self._launch, self._prepare, self._wanted = launch, prepare, wanted
        self._start_patience_s, self._grown_at = start_patience_s, -math.inf
        self._places: set[asyncio.Task[None]] = set()  # each keeps one worker running
        self._joined = asyncio.Event()
        self._tasks: asyncio.TaskGroup | None = None

    async def run(self) -> None:
        async with asyncio.TaskGroup() as self._tasks:
            try:
                while True:
                    self.grow()
                    await asyncio.sleep(_ROUND_S)
            finally:
                self._tasks = None

    def grow(self) -> None:
        while self._tasks is not None and len(self._places) < self._wanted():
            self._places.add(place := self._tasks.create_task(self._keep_filled()))
            place.add_done_callback(self._places.discard)
            self._grown_at = time.monotonic()

    async def least_loaded(self) -> RemoteWorker:
        """Waits until there is a worker."""
        self.grow()
        while True:
            best = min(self.workers, key=lambda worker: worker.load, default=None)
            left_s = self._grown_at + self._start_patience_s - time.monotonic()
            if best and not (best.loads and len(self.workers) < len(self._places) and left_s > 0):
                return best
            self._joined.clear()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(left_s if best else None):
                    await self._joined.wait()

    async def _keep_filled(self) -> None:
        while True:
            try:
                worker = RemoteWorker(await self._launch())
                if not (loss := await self._employ(worker)):
                    return
            except (OSError, WorkerLost, WorkerError) as error:
                logger.warning("a worker did not start: %s", error)
                await asyncio.sleep(_RETRY_S)
            else:
                logger.warning("lost the worker %s: %s; another takes over", worker.place, loss)
                self._grown_at = time.monotonic()

    async def _employ(self, worker: RemoteWorker) -> str:
        async def follow() -> str:
            try:
                return await worker.follow(lambda: len(self.workers) > self._wanted())
            finally:
                if worker in self.workers:
                    self.workers.remove(worker)
                    self._grown_at = time.monotonic()

        following = asyncio.create_task(follow())
        try:
            await self._prepare(worker)
            if not worker.is_lost:
                self.workers.append(worker)
                self._joined.set()
            return await following
        finally:
            following.cancel()
            await asyncio.wait([following])
