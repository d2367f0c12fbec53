"""Keeps an actor running on each of the cluster's processors, and notices those that die."""

import asyncio
import contextlib
import logging
import pickle
from functools import partial
from typing import Any

from streammon import __version__
from streammon.monitor.cluster.shared_call import SharedCall
from streammon.monitor.workers.worker import Worker

_PING_S, _SILENT_S = 1.0, 5.0
_RETRY_S = 5.0
_ANALYSIS_GATHERS_S, _TESTS_GATHER_S = 0.2, 2.0
# Each has a thread, so that neither the pings nor the analysis wait for a surrogate test.
_LANES = {"tests": 1, "pings": 1}
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")

logger = logging.getLogger(__name__)


class ActorLost(Exception):
    pass


class Actor:
    def __init__(self, ray: Any, handle: Any, node: str) -> None:
        self.node = node
        self.channels = self.tests = 0  # its load
        self.has_answered = False  # since it was last looked at
        self.lost: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._errors, self._handle = ray.exceptions, handle
        self._methods: dict[tuple[str, str | None], Any] = {}
        self.shared_analysis = SharedCall(partial(self.call_each, "analyse_each"), _ANALYSIS_GATHERS_S)
        self.shared_tests = SharedCall(partial(self.call_each, "test_each", lane="tests"), _TESTS_GATHER_S)

    def send(self, method: str, *arguments: object, lane: str | None = None) -> Any:
        """Calls in one lane run in order."""
        if (method, lane) not in self._methods:
            remote = getattr(self._handle, method)
            self._methods[method, lane] = remote.options(concurrency_group=lane) if lane else remote
        return self._methods[method, lane].remote(*arguments)

    async def call(self, method: str, *arguments: object, lane: str | None = None) -> Any:
        if self.lost.done():
            raise ActorLost
        answer = asyncio.wrap_future(self.send(method, *arguments, lane=lane).future())
        answer.add_done_callback(asyncio.Future.exception)  # one that comes too late is not worth a warning
        await asyncio.wait([answer, self.lost], return_when=asyncio.FIRST_COMPLETED)
        try:
            if answer.done():
                result, self.has_answered = answer.result(), True
                return result
        except self._errors.RayTaskError:
            raise
        except self._errors.RayError:
            self.give_up()
        raise ActorLost

    async def call_each(self, method: str, questions: list[object], lane: str | None = None) -> list[bytes]:
        """Ray passes plain bytes much more cheaply than a list."""
        answers: list[bytes] = pickle.loads(await self.call(method, pickle.dumps(questions), lane=lane))
        return answers

    async def ping(self) -> None:
        with contextlib.suppress(ActorLost, self._errors.RayTaskError):
            await self.call("ping", lane="pings")

    def give_up(self) -> None:
        if not self.lost.done():
            self.lost.set_result(None)


class Pool:
    def __init__(self, ray: Any, size: int) -> None:
        """A `size` of 0 follows the number of the cluster's processors."""
        self.actors: list[Actor] = []
        self._ray, self._size = ray, size
        self._joined = asyncio.Event()
        self._class = ray.remote(
            num_cpus=1,
            enable_task_events=False,  # reporting each call to Ray's dashboard costs the monitor
            scheduling_strategy="SPREAD",
            concurrency_groups=_LANES,
            runtime_env={"env_vars": _ONE_THREAD},
        )(Worker)

    async def living(self) -> list[Actor]:
        """Waits until there is one."""
        while not (actors := [actor for actor in self.actors if not actor.lost.done()]):
            self._joined.clear()
            await self._joined.wait()
        return actors

    async def run(self) -> None:
        places = 0
        async with asyncio.TaskGroup() as tasks:
            while True:
                wanted = self._size or max(1, await self._processors())
                for _ in range(places, wanted):
                    tasks.create_task(self._keep_filled())
                places = max(places, wanted)
                await asyncio.sleep(_RETRY_S)

    async def _processors(self) -> int:
        try:
            return int((await asyncio.to_thread(self._ray.cluster_resources)).get("CPU", 0))
        except self._ray.exceptions.RayError:
            return 0

    async def _keep_filled(self) -> None:
        """While no processor is free, Ray keeps the new actor waiting for one."""
        while True:
            handle = self._class.remote()
            try:
                version, node = await handle.prepare.remote()
                if version != __version__:
                    raise ValueError(f"its node has streammon {version}, and this is {__version__}")
            except (self._ray.exceptions.RayError, ValueError) as error:
                logger.warning("a Ray actor did not start: %s", str(error).strip().rpartition("\n")[2])
                await asyncio.sleep(_RETRY_S)
            else:
                await self._watch(Actor(self._ray, handle, node[:8]))
            with contextlib.suppress(self._ray.exceptions.RayError, ValueError):
                await asyncio.to_thread(self._ray.kill, handle)

    async def _watch(self, actor: Actor) -> None:
        """Ray takes much longer to give up a node that has lost its network."""
        self.actors.append(actor)
        self._joined.set()
        unanswered_s, ping = 0.0, asyncio.create_task(actor.ping())
        # Counted in rounds, so that a pause of the monitor itself loses no actor.
        while unanswered_s < _SILENT_S and not (await asyncio.wait([actor.lost], timeout=_PING_S))[0]:
            unanswered_s, actor.has_answered = 0.0 if actor.has_answered else unanswered_s + _PING_S, False
            if unanswered_s and ping.done():  # any answer will do, so a busy actor needs none
                ping = asyncio.create_task(actor.ping())
        actor.give_up()
        self.actors.remove(actor)
        logger.warning("lost a Ray actor on node %s; %d are left", actor.node, len(self.actors))
