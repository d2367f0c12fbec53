"""Where the arithmetic runs: which workers there are, and which of them gets a bed or a surrogate test."""

import asyncio
import contextlib
import itertools
import math
from functools import partial

from streammon.config.monitor_settings import Config
from streammon.detectors.dynamics.surrogate_jobs import SurrogateJob
from streammon.detectors.dynamics.surrogate_results import SurrogateResult
from streammon.monitor.workers.launcher import Launcher
from streammon.monitor.workers.pool import Pool, RemoteWorker, WorkerLost

# In cores, by estimate. It is low, so that a bed seldom waits behind the others of its worker.
LOAD_FOR_A_WORKER = 0.15
_CROWDED_LOAD = 0.25  # for each core: about a dozen beds
_TESTS_FOR_A_TESTER = 3
_FEWEST_ISOLATED = 4
_TEST_ATTEMPTS = 3
_COMPILING_S = _TESTING_S = 900.0


class Engine:
    """It has three pools of the same workers.

    Most beds share those of `shared`, at most one for each core. A bed that would hold up others gets one of
    `isolated` to itself. `testers` run the surrogate tests, at a lower priority.
    """

    def __init__(self, launcher: Launcher, config: Config) -> None:
        self.can_alarm, self.compiled = asyncio.Event(), asyncio.Event()
        self.launcher, self.config, self.keys = launcher, config, itertools.count()
        self.moves = {"lost": 0, "balance": 0}
        self.shared_loads: dict[int, float] = {}  # by the analysis's key
        self.isolated_loads: dict[int, float] = {}
        self._tests = 0
        self._has_all_kernels = False
        launch = launcher.launch
        self.shared = Pool(partial(launch, False, False), self._prepare, self._shared_wanted, 0.5)
        self.isolated = Pool(partial(launch, False, True), self._prepare, self._isolated_wanted, 30.0)
        self.testers = Pool(partial(launch, True, True), self._prepare_tester, self._testers_wanted, 0.0)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for part in (self.launcher, self.shared, self.isolated, self.testers):
                tasks.create_task(part.run())
            await self.shared.least_loaded()
            self.can_alarm.set()
            if not self._has_all_kernels:
                await self._compile_the_rest()
            self.compiled.set()

    async def run_surrogate_tests(self, job: SurrogateJob, count: int) -> tuple[SurrogateResult, float]:
        """With the processor time that it took."""
        self._tests += 1
        try:
            for _ in range(_TEST_ATTEMPTS):
                with contextlib.suppress(WorkerLost):
                    tester = await self.testers.least_loaded()
                    is_crowded = sum(self.shared_loads.values()) > _CROWDED_LOAD * self.launcher.most
                    result, spent_s = await tester.call("test", job, count, is_crowded, patience_s=_TESTING_S)
                    return result, spent_s
            raise WorkerLost
        finally:
            self._tests -= 1

    async def _compile_the_rest(self) -> None:
        """At a first start, a tester fills the cache while the others run the clinical alarms."""
        self._tests += 1
        await self.testers.least_loaded()
        self._tests -= 1
        self._has_all_kernels = True
        for worker in (*self.shared.workers, *self.isolated.workers):
            with contextlib.suppress(WorkerLost):
                await self._prepare(worker)

    async def _prepare(self, worker: RemoteWorker) -> None:
        # When no other worker is left, the alarms do not wait for the custom measures to load.
        waits = bool(self.shared.workers) or not self.can_alarm.is_set()
        arguments = self._has_all_kernels, self.config.custom_measures, waits
        has_all = await worker.call("prepare", *arguments, patience_s=_COMPILING_S)
        self._has_all_kernels |= has_all

    async def _prepare_tester(self, worker: RemoteWorker) -> None:
        await worker.call("prepare", True, {}, False, patience_s=_COMPILING_S)

    def _shared_wanted(self) -> int:
        needed = math.ceil(sum(self.shared_loads.values()) / LOAD_FOR_A_WORKER)
        return max(min(needed, len(self.shared_loads), self.launcher.most), self.launcher.fewest)

    def _isolated_wanted(self) -> int:
        return min(len(self.isolated_loads), max(self.launcher.most, _FEWEST_ISOLATED))

    def _testers_wanted(self) -> int:
        return min(math.ceil(self._tests / _TESTS_FOR_A_TESTER), self.launcher.most)
