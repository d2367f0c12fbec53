"""Works off the streams' queues of surrogate tests, one job a stream at a time. Nothing waits for it."""

import asyncio
import logging
from collections.abc import Callable, Iterable

from streammon.core.throttled_log import ThrottledLog
from streammon.detectors.dynamics.surrogate_jobs import SurrogateJob
from streammon.detectors.settings import SurrogateSettings
from streammon.monitor.beds.bed import LiveStream
from streammon.monitor.engine import Engine
from streammon.monitor.publisher import Publisher


class SurrogateRunner:
    def __init__(
        self,
        settings: SurrogateSettings,
        engine: Engine,
        publisher: Publisher,
        log: ThrottledLog,
        clock: Callable[[], float],
    ) -> None:
        self.busy: dict[str, asyncio.Task[None]] = {}
        self.spent_s = 0.0  # processor time
        self._settings = settings
        self._engine = engine
        self._publisher = publisher
        self._log = log
        self._clock = clock

    def offer(self, stream: LiveStream, surrogate_jobs: Iterable[SurrogateJob]) -> None:
        for job in surrogate_jobs:
            stream.surrogate_queue.put(job, self._clock())
        if stream.surrogate_queue and stream.name not in self.busy:
            self.busy[stream.name] = asyncio.create_task(self._work_off(stream))

    def abandon(self, name: str) -> None:
        if task := self.busy.pop(name, None):
            task.cancel()

    async def _work_off(self, stream: LiveStream) -> None:
        queue = stream.surrogate_queue
        try:
            while queue:
                job, arrived = queue.take()
                self._publisher.findings(stream, queue.tester.begin(job))
                if not queue.tester.wants(job):
                    continue
                if stream.backlog.strained or self._clock() - arrived > self._settings.period_s:
                    queue.skip(job)
                    self._log.log(
                        logging.WARNING, "surrogate tests", f"{stream.name}: skipping surrogate tests"
                    )
                else:
                    await self._test(stream, job)
        except Exception as error:
            stream.errors += 1
            self._log.log(logging.ERROR, "tester", f"{stream.name}: an error in nature_change", error)
        del self.busy[stream.name]

    async def _test(self, stream: LiveStream, job: SurrogateJob) -> None:
        queue = stream.surrogate_queue
        try:
            result, spent_s = await self._engine.run_surrogate_tests(job, self._settings.count, bool(queue))
        except Exception as error:
            stream.errors += 1
            queue.skip(job)
            self._log.log(logging.ERROR, "test error", f"{stream.name}: a surrogate test failed", error)
            return
        self.spent_s += spent_s
        queue.note(result)
        self._publisher.findings(stream, queue.tester.record(job, result))
