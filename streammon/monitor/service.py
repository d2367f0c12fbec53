"""Starting and stopping the whole: sources, the monitor, storage, sinks and the HTTP server."""

import asyncio
import contextlib
import signal
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator, Sequence
from pathlib import Path
from typing import Any

from streammon.config.monitor_settings import Config
from streammon.core.addresses import HostPort, parse_http
from streammon.core.errors import InputError
from streammon.detectors.ecg.model import load_heart_model
from streammon.detectors.eeg.model import load_model
from streammon.monitor.clock import ForwardClock
from streammon.monitor.housekeeping import Housekeeping
from streammon.monitor.monitor import Monitor
from streammon.monitor.restart import resume
from streammon.monitor.sinks.registry import open_sinks
from streammon.monitor.sinks.sink import Sink
from streammon.monitor.storage.state_dir import owned_log
from streammon.monitor.web.access_control import AccessControl
from streammon.monitor.web.app import is_public, make_app
from streammon.monitor.web.metrics.exposition import exposition
from streammon.monitor.web.server import HttpServer, listen
from streammon.monitor.workers.launcher import Launcher
from streammon.monitor.workers.local import LocalProcesses
from streammon.monitor.workers.measure_processes import check_loadable
from streammon.monitor.workers.ray_actors import RayActors
from streammon.transport.network.connections import Connections
from streammon.transport.network.ray_cluster import joined_to_ray
from streammon.transport.sources.registry import open_sources

_PATIENCE_AT_STOP_S = 3.0
_PATIENCE_WITH_SINKS_S = 2.0


class Service:
    """Construction opens every port and file, so that a mistake shows before anything runs."""

    def __init__(
        self, config: Config, sinks: Sequence[Sink], resources: contextlib.ExitStack, has_inputs: bool = True
    ) -> None:
        if config.recording.continuous and not config.state_dir:
            raise InputError(
                "recording.continuous needs a state directory: set state_dir or pass --state-dir"
            )
        load_model(config.seizure.model)
        load_heart_model(config.heart.model)
        self.connections = connections = Connections(config, resources)
        directory = Path(config.state_dir).expanduser() if config.state_dir else None
        alert_log = resources.enter_context(owned_log(directory, ForwardClock()))
        self._listener = resources.enter_context(listen(config.http.address))
        scheme = "https" if self.connections.protection.tls else "http"
        self.http_url = connections.http_url = f"{scheme}://{HostPort(*self._listener.getsockname()[:2])}"
        self._sources = open_sources(config, connections) if has_inputs else []
        self._sinks = [*open_sinks(config, connections, alert_log), *sinks]
        check_loadable(config.custom_measures)
        launcher: Launcher = LocalProcesses()
        if config.ray.address:
            launcher = RayActors(
                resources.enter_context(joined_to_ray(config.ray.address)), config.ray.actors
            )
        self.monitor = monitor = Monitor(config, alert_log, self._sinks, launcher)
        resources.callback(monitor.storage.close)
        resume(monitor)

    async def ready(self) -> None:
        await self.monitor.engine.compiled.wait()
        if self.connections.mqtt is not None:
            await self.connections.mqtt.tried.wait()

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """If a part fails, the whole stops: a monitor that is half alive is worse than none."""
        monitor, server = self.monitor, self._http_server()
        async with asyncio.TaskGroup() as group:
            group.create_task(server.serve([self._listener]))
            housekeeping = group.create_task(Housekeeping(monitor).run())
            tasks = [group.create_task(work) for work in self._tasks()]
            yield
            housekeeping.cancel()
            await monitor.finish(_PATIENCE_AT_STOP_S)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_PATIENCE_WITH_SINKS_S):
                    for outbox in monitor.publisher.outboxes:
                        if not outbox.failure:
                            await outbox.emptied.wait()
            server.stop()
            for task in tasks:
                task.cancel()

    def _tasks(self) -> Iterator[Coroutine[Any, Any, None]]:
        yield from (source(self.monitor) for source in self._sources)
        yield from (sink.run() for sink in self._sinks)
        yield self.monitor.run()

    def _http_server(self) -> HttpServer:
        protection, settings = self.connections.protection, self.monitor.config.http
        app = make_app(
            self.monitor, lambda: exposition(self.monitor, protection.refused), self._why_not_ready
        )
        hosts = (parse_http(settings.address).host, *settings.hosts)
        return HttpServer(
            AccessControl(app, protection.token, protection.users, hosts, is_public, protection.refused),
            protection.tls,
        )

    def _why_not_ready(self) -> str:
        if not self.monitor.engine.compiled.is_set():
            return "waiting for a Ray actor" if self.monitor.config.ray.address else "compiling the kernels"
        if problems := self.monitor.source_problems:
            return "; ".join(problems.values())
        if self.connections.mqtt is None or self.connections.mqtt.connected:
            return ""
        return (
            ""
            if len(self._sources) > 1 and self.connections.mqtt.tried.is_set()
            else "waiting for the MQTT broker"
        )


def serve(
    config: Config,
    sinks: Sequence[Sink],
    companion: Callable[[Service], Coroutine[Any, Any, None]],
    has_inputs: bool = True,
) -> None:
    """Run the monitor until `companion` returns, or SIGINT or SIGTERM arrives."""

    async def main() -> None:
        with contextlib.ExitStack() as resources:
            service = Service(config, sinks, resources, has_inputs)
            async with service.running():
                task = asyncio.create_task(companion(service))
                for number in (signal.SIGINT, signal.SIGTERM):
                    previous = signal.signal(number, lambda *_: loop.call_soon_threadsafe(task.cancel))
                    resources.callback(signal.signal, number, previous)
                await asyncio.wait([task])
            if not task.cancelled():
                task.result()

    # aiomqtt and pyzmq both need the selector loop, which is not the default on Windows.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        loop = runner.get_loop()
        runner.run(main())
