"""What runs in a worker, whether that is a local process or a Ray actor.

Requests and answers are pickled here and not by Ray, whose read-only arrays the kernels would be compiled
anew for.
"""

import pickle
import time
import traceback
from collections.abc import Mapping, Sequence

from streammon.core.processes import run_only_when_idle
from streammon.detectors.dynamics.surrogate_jobs import SurrogateJob
from streammon.detectors.dynamics.surrogate_results import SurrogateResult
from streammon.detectors.dynamics.surrogate_tests import run_surrogate_tests
from streammon.monitor.storage.checkpoint_format import Checkpoint
from streammon.monitor.workers import measure_processes
from streammon.monitor.workers.orders import BatchOutcome
from streammon.monitor.workers.stream_analysis import StreamAnalysis
from streammon.pipeline.guard import Failure
from streammon.pipeline.warm_up import load_kernels


class WorkerError(Exception):
    """An exception in a worker, with its traceback as text. Not every exception can be pickled."""

    @classmethod
    def of(cls, error: BaseException) -> "WorkerError":
        return cls("in a worker:\n" + "".join(traceback.format_exception(error)).rstrip())


class Worker:
    def __init__(self) -> None:
        self._analyses: dict[int, StreamAnalysis] = {}

    def answer(self, request: bytes) -> bytes:
        """`request` names a method and its arguments. The answer is its result, or a `WorkerError`."""
        try:
            method, arguments = pickle.loads(request)
            return pickle.dumps(getattr(self, method)(*arguments), pickle.HIGHEST_PROTOCOL)
        except Exception as error:
            return pickle.dumps(WorkerError.of(error))

    def prepare(self, all_kernels: bool, custom_measures: Mapping[str, str], wait_for_them: bool) -> bool:
        """Return whether it has all the kernels, and not only those of the alarms."""
        measure_processes.start_all(custom_measures, wait_for_them)
        return load_kernels(all_kernels)

    def ping(self) -> None:
        pass

    def adopt(self, key: int, snapshot: bytes) -> None:
        self._analyses[key] = pickle.loads(snapshot)

    def redo(self, key: int, batches: Sequence[bytes]) -> None:
        """Their results were published the first time."""
        for batch in batches:
            self._analyses[key].analyse(*pickle.loads(batch))

    def analyse(self, key: int, batch: bytes) -> BatchOutcome:
        measure_processes.share_time(len(self._analyses) > 1)
        outcome = self._analyses[key].analyse(*pickle.loads(batch))
        return outcome._replace(failures=[Failure(p, WorkerError.of(error)) for p, error in outcome.failures])

    def snapshot(self, key: int) -> bytes:
        return self._analyses[key].snapshot()

    def checkpoint(self, key: int) -> Checkpoint | None:
        return self._analyses[key].checkpoint()

    def forget(self, key: int) -> None:
        self._analyses.pop(key, None)

    def test(self, job: SurrogateJob, count: int, only_when_idle: bool) -> tuple[SurrogateResult, float]:
        """With the processor time that it took."""
        if only_when_idle:
            run_only_when_idle()
        began = time.thread_time()
        return run_surrogate_tests(job, count), time.thread_time() - began
