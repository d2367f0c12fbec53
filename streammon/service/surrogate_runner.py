"""Works off the streams' slow lanes, one specimen a stream at a time. Nothing waits for it."""

import asyncio
import logging
from collections.abc import Callable, Iterable

from streammon.pipeline.settings import SurrogateSettings
from streammon.pipeline.specimens import Specimen
from streammon.service.engine import Engine
from streammon.service.live_stream import LiveStream
from streammon.service.publisher import Publisher
from streammon.service.throttle import ThrottledLog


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

    def offer(self, stream: LiveStream, specimens: Iterable[Specimen]) -> None:
        for specimen in specimens:
            stream.slow_lane.put(specimen, self._clock())
        if stream.slow_lane and stream.name not in self.busy:
            self.busy[stream.name] = asyncio.create_task(self._work_off(stream))

    def abandon(self, name: str) -> None:
        if task := self.busy.pop(name, None):
            task.cancel()

    async def _work_off(self, stream: LiveStream) -> None:
        lane = stream.slow_lane
        try:
            while lane:
                specimen, arrived = lane.take()
                self._publisher.findings(stream, lane.examiner.begin(specimen))
                if not lane.examiner.wants(specimen):
                    continue
                if stream.backlog.strained or self._clock() - arrived > self._settings.period_s:
                    lane.skip(specimen)
                    self._log.log(logging.WARNING, "slow lane", f"{stream.name}: skipping surrogate tests")
                else:
                    await self._test(stream, specimen)
        except Exception as error:
            stream.errors += 1
            self._log.log(logging.ERROR, "examiner", f"{stream.name}: an error in nature_change", error)
        del self.busy[stream.name]

    async def _test(self, stream: LiveStream, specimen: Specimen) -> None:
        lane = stream.slow_lane
        try:
            examination, spent_s = await self._engine.examine(specimen, self._settings.count)
        except Exception as error:
            stream.errors += 1
            lane.skip(specimen)
            self._log.log(logging.ERROR, "test error", f"{stream.name}: a surrogate test failed", error)
            return
        self.spent_s += spent_s
        lane.note(examination)
        self._publisher.findings(stream, lane.examiner.record(specimen, examination))
