"""What runs in an actor: the analysts of some streams, and surrogate tests.

Arguments and results are pickled here and not by Ray, whose arrays are read-only, which the kernels
would be compiled anew for.
"""

import pickle
import threading
import traceback

from streammon import __version__
from streammon.pipeline.warm_up import compile_kernels
from streammon.service.analyst import Analyst
from streammon.service.engine import timed_examination
from streammon.service.slow_lane import give_way


def frozen(analyst: Analyst) -> bytes:
    from ray import cloudpickle

    snapshot: bytes = cloudpickle.dumps(analyst)
    return snapshot


class Worker:
    def __init__(self) -> None:
        self._analysts: dict[int, Analyst] = {}
        self._thread = threading.local()

    def prepare(self) -> tuple[str, str]:
        """Its version, and its node."""
        import ray

        compile_kernels()
        return __version__, ray.get_runtime_context().get_node_id()

    def ping(self) -> None:
        pass

    def adopt(self, key: int, snapshot: bytes) -> None:
        self._analysts[key] = pickle.loads(snapshot)

    def redo(self, key: int, turn: bytes) -> None:
        """Its results were published the first time."""
        self._analysts[key].analyse(*pickle.loads(turn))

    def analyse(self, key: int, turn: bytes) -> bytes:
        outcome = self._analysts[key].analyse(*pickle.loads(turn))
        for _, error in outcome.failures:  # a traceback does not travel
            error.add_note("".join(traceback.format_tb(error.__traceback__)))
        return pickle.dumps(outcome)

    def snapshot(self, key: int) -> bytes:
        return frozen(self._analysts[key])

    def checkpoint(self, key: int) -> bytes:
        return pickle.dumps(self._analysts[key].checkpoint())

    def forget(self, key: int) -> None:
        self._analysts.pop(key, None)

    def examine(self, job: bytes) -> bytes:
        if not hasattr(self._thread, "gives_way"):
            self._thread.gives_way = True
            give_way()
        return pickle.dumps(timed_examination(*pickle.loads(job)))
