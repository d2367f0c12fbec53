"""Where the arithmetic runs. By default, on this machine's threads."""

import asyncio
import contextlib
import os
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Protocol

from streammon.detection.findings import Examination
from streammon.ingest.sequencer import Event
from streammon.pipeline.examination import examine
from streammon.pipeline.specimens import Specimen
from streammon.pipeline.warm_up import compile_kernels
from streammon.service.analyst import Analyst, Turn
from streammon.service.keeping.checkpoints import Checkpoint
from streammon.service.slow_lane import slow_workers


class Engine(Protocol):
    """Each analyst has one call at a time."""

    async def prepare(self) -> None: ...

    async def analyse(self, analyst: Analyst, events: Sequence[Event], shed: bool) -> Turn: ...

    async def checkpoint(self, analyst: Analyst) -> Checkpoint | None: ...

    async def examine(self, specimen: Specimen, count: int) -> tuple[Examination, float]:
        """With the processor time that it took."""

    def forget(self, analyst: Analyst) -> None: ...


class Threads:
    def __init__(self, workers: Executor, slow: Executor) -> None:
        self._workers, self._slow = workers, slow

    async def prepare(self) -> None:
        await asyncio.wrap_future(self._workers.submit(compile_kernels))

    async def analyse(self, analyst: Analyst, events: Sequence[Event], shed: bool) -> Turn:
        return await asyncio.wrap_future(self._workers.submit(analyst.analyse, events, shed))

    async def checkpoint(self, analyst: Analyst) -> Checkpoint | None:
        return await asyncio.wrap_future(self._workers.submit(analyst.checkpoint))

    async def examine(self, specimen: Specimen, count: int) -> tuple[Examination, float]:
        return await asyncio.wrap_future(self._slow.submit(timed_examination, specimen, count))

    def forget(self, analyst: Analyst) -> None:
        """Its stream holds all there is of it."""


@contextlib.contextmanager
def own_threads() -> Iterator[Threads]:
    with ThreadPoolExecutor(os.cpu_count(), "analysis") as workers, slow_workers() as slow:
        yield Threads(workers, slow)


def timed_examination(specimen: Specimen, count: int) -> tuple[Examination, float]:
    began = time.thread_time()
    return examine(specimen, count), time.thread_time() - began
