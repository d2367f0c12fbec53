"""Workers as Ray actors."""

import asyncio
import contextlib
from concurrent.futures import Future
from typing import Any

from streammon import __version__
from streammon.core.processes import lower_priority
from streammon.monitor.workers.worker import Worker
from streammon.pipeline.warm_up import compile_kernels

_COUNT_AGAIN_S = 5.0
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


class _Actor(Worker):
    def introduce(self, is_background: bool) -> tuple[str, str]:
        """Its version, and its node."""
        import ray

        compile_kernels()  # each node has a cache of its own
        if is_background:
            lower_priority()
        return __version__, ray.get_runtime_context().get_node_id()


class RayActors:
    def __init__(self, ray: Any, actors: int) -> None:
        """With 0 `actors`, there is one for each of the cluster's processors."""
        self.fewest = self.most = actors or 1
        self._ray, self._follows_the_cluster = ray, not actors
        self._class = ray.remote(
            enable_task_events=False,  # reporting each call to Ray's dashboard costs the monitor
            scheduling_strategy="SPREAD",
            runtime_env={"env_vars": _ONE_THREAD},
        )(_Actor)

    async def run(self) -> None:
        while self._follows_the_cluster:
            with contextlib.suppress(self._ray.exceptions.RayError):
                processors = (await asyncio.to_thread(self._ray.cluster_resources)).get("CPU", 0)
                self.fewest = self.most = max(int(processors), 1)
            await asyncio.sleep(_COUNT_AGAIN_S)

    async def launch(self, is_background: bool, is_extra: bool) -> "_ActorLink":
        """While no processor is free, Ray keeps the new actor waiting for one."""
        handle = self._class.options(num_cpus=0 if is_extra else 1).remote()
        try:
            version, node = await handle.introduce.remote(is_background)
        except self._ray.exceptions.RayError as error:
            raise OSError(str(error).strip().rpartition("\n")[2]) from None
        if version != __version__:
            raise OSError(f"its Ray node has streammon {version}, and this is {__version__}")
        return _ActorLink(self._ray, handle, f"on Ray node {node[:8]}")


class _ActorLink:
    def __init__(self, ray: Any, handle: Any, place: str) -> None:
        self._ray, self._handle, self.place = ray, handle, place
        self._answers: asyncio.Queue[Future[bytes]] = asyncio.Queue()

    def send(self, request: bytes) -> None:
        self._answers.put_nowait(self._handle.answer.remote(request).future())

    async def receive(self) -> bytes:
        try:
            # Shielded, since Ray complains of a future that was cancelled.
            return await asyncio.shield(asyncio.wrap_future(await self._answers.get()))
        except self._ray.exceptions.RayError as error:
            raise OSError(type(error).__name__) from None

    def close(self) -> None:
        """Ray ends an actor whose last handle is gone. `ray.kill` would wait for the cluster's head."""
        self._handle = None
