"""Where the arithmetic runs. By default, on this machine's threads."""

import asyncio
import contextlib
import os
import subprocess
import sys
import time
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path
from typing import Protocol

from streammon.core.memory import SELDOM
from streammon.core.thread_priority import lower_thread_priority
from streammon.core.turns import BACKGROUND, turns
from streammon.detectors.dynamics.surrogate_jobs import SurrogateJob
from streammon.detectors.dynamics.surrogate_results import SurrogateResult
from streammon.detectors.dynamics.surrogate_tests import run_surrogate_tests
from streammon.monitor.bursts import Bursts
from streammon.monitor.storage.checkpoint_format import Checkpoint
from streammon.monitor.workers.stream_analysis import BatchOutcome, StreamAnalysis
from streammon.pipeline import warm_up
from streammon.transport.ordering import Event

# So that no core idles while threads wait for their turn.
_SPARE_THREADS = 2


class Engine(Protocol):
    """Each analysis has one call at a time."""

    early_batch_s: float  # the least signal that is worth a batch of its own before a window is complete

    async def prepare(self, can_alarm: Callable[[], None]) -> None:
        """It may call `can_alarm` sooner. Until it returns, only the clinical alarms then run."""

    async def analyse(
        self, analysis: StreamAnalysis, events: Sequence[Event], shed: bool
    ) -> BatchOutcome: ...

    async def checkpoint(self, analysis: StreamAnalysis) -> Checkpoint | None: ...

    async def run_surrogate_tests(
        self, job: SurrogateJob, count: int, more_wait: bool
    ) -> tuple[SurrogateResult, float]:
        """With the processor time that it took. Unless `more_wait` behind it, it may be put off a little."""

    def forget(self, analysis: StreamAnalysis) -> None: ...


class Threads:
    early_batch_s = 0.3

    def __init__(self, workers: Executor, slow: Executor) -> None:
        self._workers, self._slow = workers, slow
        self._only_alarms, self._bursts = False, Bursts()

    async def prepare(self, can_alarm: Callable[[], None]) -> None:
        if await asyncio.wrap_future(self._workers.submit(_must_compile)):
            async with _cache_being_filled():
                for compile_some in (warm_up.compile_last_alarm_kernels, warm_up.compile_alarm_kernels):
                    await asyncio.wrap_future(self._workers.submit(compile_some))
                self._only_alarms = True
                can_alarm()
        await asyncio.wrap_future(self._workers.submit(warm_up.compile_kernels))
        self._only_alarms = False

    async def analyse(self, analysis: StreamAnalysis, events: Sequence[Event], shed: bool) -> BatchOutcome:
        with self._bursts.counting():
            return await asyncio.wrap_future(
                self._workers.submit(analysis.analyse, events, shed, self._only_alarms)
            )

    async def checkpoint(self, analysis: StreamAnalysis) -> Checkpoint | None:
        return await asyncio.wrap_future(self._workers.submit(analysis.checkpoint))

    async def run_surrogate_tests(
        self, job: SurrogateJob, count: int, more_wait: bool
    ) -> tuple[SurrogateResult, float]:
        return await asyncio.wrap_future(self._slow.submit(timed_surrogate_tests, job, count))

    def forget(self, analysis: StreamAnalysis) -> None:
        """Its stream holds all there is of it."""


def _must_compile() -> bool:
    """An empty cache is seen a second sooner than a stale one."""
    folder = warm_up.cache_folder()
    return not (folder and any(Path(folder).glob("*.nbi"))) or warm_up.must_compile()


@contextlib.asynccontextmanager
async def _cache_being_filled() -> AsyncIterator[None]:
    """By another process, since the compiler would keep the GIL from the alarms. It may fail unseen."""
    code = "from streammon.pipeline.warm_up import compile_kernels; compile_kernels()"
    command = [sys.executable, "-P", "-c", f"import gc; gc.set_threshold({SELDOM}); {code}"]
    try:  # the selector loop has no subprocesses on Windows
        process = await asyncio.to_thread(subprocess.Popen, command, stderr=subprocess.DEVNULL)
    except OSError:
        yield
        return
    try:
        yield
        await asyncio.to_thread(process.wait)
    finally:
        process.kill()


@contextlib.contextmanager
def own_threads() -> Iterator[Threads]:
    with (
        ThreadPoolExecutor((os.cpu_count() or 1) + _SPARE_THREADS, "analysis") as workers,
        ThreadPoolExecutor(os.cpu_count(), "surrogates", lower_thread_priority) as slow,
    ):
        yield Threads(workers, slow)


@turns.taken(BACKGROUND)
def timed_surrogate_tests(job: SurrogateJob, count: int) -> tuple[SurrogateResult, float]:
    began = time.thread_time()
    return run_surrogate_tests(job, count), time.thread_time() - began
