"""What runs in an actor: the analyses of some streams, and surrogate tests.

Arguments and results are pickled here and not by Ray, whose arrays are read-only, which the kernels
would be compiled anew for.
"""

import pickle
import threading
import traceback

from streammon import __version__
from streammon.core.thread_priority import lower_thread_priority
from streammon.monitor.engine import timed_surrogate_tests
from streammon.monitor.workers.stream_analysis import StreamAnalysis
from streammon.pipeline.warm_up import compile_kernels


def frozen(analysis: StreamAnalysis) -> bytes:
    from ray import cloudpickle

    snapshot: bytes = cloudpickle.dumps(analysis)
    return snapshot


class Worker:
    def __init__(self) -> None:
        self._analyses: dict[int, StreamAnalysis] = {}
        self._thread = threading.local()

    def prepare(self) -> tuple[str, str]:
        """Its version, and its node."""
        import ray

        compile_kernels()
        return __version__, ray.get_runtime_context().get_node_id()

    def ping(self) -> None:
        pass

    def adopt(self, key: int, snapshot: bytes) -> None:
        self._analyses[key] = pickle.loads(snapshot)

    def redo(self, key: int, batch: bytes) -> None:
        """Its results were published the first time."""
        self._analyses[key].analyse(*pickle.loads(batch))

    def analyse(self, key: int, batch: bytes) -> bytes:
        outcome = self._analyses[key].analyse(*pickle.loads(batch))
        for _, error in outcome.failures:  # a traceback does not travel
            error.add_note("".join(traceback.format_tb(error.__traceback__)))
        return pickle.dumps(outcome)

    def analyse_each(self, batches: bytes) -> bytes:
        return pickle.dumps([self.analyse(key, batch) for key, batch in pickle.loads(batches)])

    def snapshot(self, key: int) -> bytes:
        return frozen(self._analyses[key])

    def checkpoint(self, key: int) -> bytes:
        return pickle.dumps(self._analyses[key].checkpoint())

    def forget(self, key: int) -> None:
        self._analyses.pop(key, None)

    def test_each(self, jobs: bytes) -> bytes:
        if not hasattr(self._thread, "has_low_priority"):
            self._thread.has_low_priority = True
            lower_thread_priority()
        outcomes = (timed_surrogate_tests(*pickle.loads(job)) for job in pickle.loads(jobs))
        return pickle.dumps([pickle.dumps(outcome) for outcome in outcomes])
