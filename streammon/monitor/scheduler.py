"""Gives each bed that has work a task, which does one batch or checkpoint after another."""

import asyncio
import contextlib
import math
from collections import defaultdict

from streammon.monitor.beds.bed import Bed
from streammon.monitor.beds.context import BedContext
from streammon.monitor.publisher import Publisher
from streammon.monitor.surrogate_runner import SurrogateRunner


class Scheduler:
    def __init__(self, context: BedContext, publisher: Publisher, surrogates: SurrogateRunner) -> None:
        self.stopping = False  # and so no more frames are waited for
        self.spent_s: defaultdict[str, float] = defaultdict(float)  # processor time, by stage
        self.busy: dict[str, asyncio.Task[None]] = {}
        self._context, self._publisher, self._surrogates = context, publisher, surrogates
        self._progress = asyncio.Event()
        self._next_save_at = -math.inf

    def schedule(self, bed: Bed) -> None:
        if bed.name not in self.busy and (self._is_due(bed) or self._may_save(bed)):
            self.busy[bed.name] = asyncio.create_task(self._work_off(bed))

    def abandon(self, name: str) -> None:
        if task := self.busy.pop(name, None):
            task.cancel()

    async def next_batch(self, patience_s: float) -> None:
        """Wait until any bed has finished one."""
        self._progress.clear()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                await self._progress.wait()

    def _is_due(self, bed: Bed) -> bool:
        return bed.analysis.is_due() or (self.stopping and bool(bed.backlog))

    def _may_save(self, bed: Bed) -> bool:
        now, files = self._context.clock(), self._context.storage.checkpoints
        return (
            files is not None
            and now >= self._next_save_at
            and bed.name not in files.writing
            and bed.analysis.checkpoints.due(now)
        )

    async def _work_off(self, bed: Bed) -> None:
        clock, began = self._context.clock, math.inf
        while True:
            if self._may_save(bed):
                await self._save(bed)
            # What came during the last batch, and completes no window, may wait for more.
            elif self._is_due(bed) or (bed.backlog and bed.feed.last_frame_at <= began < math.inf):
                began = clock()
                await self._analyse_batch(bed)
            else:
                break
        del self.busy[bed.name]

    async def _save(self, bed: Bed) -> None:
        """Beds that began together are due together, so there is a pause between their checkpoints."""
        clock = self._context.clock
        self._next_save_at = (began := clock()) + 1.0
        await bed.analysis.save()
        self._next_save_at = clock() + min(2 * (clock() - began), 1.0)

    async def _analyse_batch(self, bed: Bed) -> None:
        done = await bed.analysis.analyse_batch()
        self._progress.set()
        if done is not None:
            chart, outcome = done
            for part, seconds in outcome.spent_s.items():
                self.spent_s[part] += seconds
            await self._publisher.measurements(chart, outcome.published)
            self._surrogates.offer(bed, chart, outcome.results.surrogate_jobs)
