"""Starting and stopping the whole: sources, the monitor, storage, sinks and the HTTP server."""

import asyncio
import contextlib
import signal
import socket
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator, Sequence
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from streammon.config.monitor_settings import AUTO, Config
from streammon.core.addresses import HostPort, parse_http
from streammon.core.errors import InputError
from streammon.core.user_state import default_state_dir
from streammon.detectors.ecg.model import load_heart_model
from streammon.detectors.eeg.model import load_model
from streammon.monitor.clock import ForwardClock
from streammon.monitor.housekeeping import Housekeeping
from streammon.monitor.monitor import Monitor
from streammon.monitor.own_token import OwnToken
from streammon.monitor.restart import resume
from streammon.monitor.sinks.registry import open_sinks
from streammon.monitor.sinks.sink import Sink
from streammon.monitor.storage.disk import make_folder
from streammon.monitor.storage.state_dir import owned_log
from streammon.monitor.web.access_control import AccessControl
from streammon.monitor.web.app import is_public, make_app
from streammon.monitor.web.metrics.exposition import exposition
from streammon.monitor.web.server import HttpServer, listen
from streammon.monitor.web.unread_bodies import DiscardUnreadBodies
from streammon.monitor.workers.launcher import Launcher
from streammon.monitor.workers.local import LocalProcesses
from streammon.monitor.workers.measure_processes import check_loadable
from streammon.monitor.workers.ray_actors import RayActors
from streammon.transport.network.connections import Connections
from streammon.transport.network.ray_cluster import joined_to_ray
from streammon.transport.sources.registry import expected_streams, open_sources

_PATIENCE_AT_STOP_S = 3.0
_PATIENCE_WITH_SINKS_S = 2.0


class Service:
    """Construction opens every port and file, so that a mistake shows before anything runs."""

    def __init__(
        self, config: Config, sinks: Sequence[Sink], resources: contextlib.ExitStack, has_inputs: bool = True
    ) -> None:
        if config.recording.continuous and not config.state_dir:
            raise InputError('recording.continuous needs a state directory, but state_dir is ""')
        load_model(config.seizure.model)
        load_heart_model(config.heart.model)
        self.connections = connections = Connections(config, resources)
        self._listener = resources.enter_context(listen(config.http.address))
        place = HostPort(*self._listener.getsockname()[:2])
        self.http_url = connections.http_url = (
            f"{'https' if connections.protection.tls else 'http'}://{place}"
        )
        self.state_dir = _state_dir(config.state_dir, default_dir := default_state_dir(*place))
        streams = replace(config.streams, expected=expected_streams(config))
        config = replace(config, state_dir=str(self.state_dir or ""), streams=streams)
        self._sources = open_sources(config, connections) if has_inputs else []
        alert_log = resources.enter_context(owned_log(self.state_dir, ForwardClock()))
        self._sinks = [*open_sinks(config, connections, alert_log), *sinks]
        check_loadable(config.custom_measures)
        launcher: Launcher = LocalProcesses()
        if config.ray.address:
            launcher = RayActors(
                resources.enter_context(joined_to_ray(config.ray.address)), config.ray.actors
            )
        self.monitor = monitor = Monitor(config, alert_log, self._sinks, launcher)
        self.own_token = ""
        if not (connections.protection.tokens.are_configured or config.allow_unprotected):
            resources.callback((own := OwnToken(self.state_dir, default_dir)).remove_copy)
            connections.protection.tokens.add_own(own.token)
            monitor.storage.chores.append(own.keep)
            self.own_token = own.token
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
        hosts = [host := parse_http(settings.address).host, *settings.hosts]
        hosts += [socket.gethostname()] * (host in ("0.0.0.0", "::"))
        tokens = protection.tokens if protection.tokens.are_configured or self.own_token else None
        guarded = AccessControl(app, tokens, hosts, is_public, protection.refused)
        return HttpServer(DiscardUnreadBodies(guarded), protection.tls)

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


def _state_dir(setting: str, default: Path) -> Path | None:
    """A folder that was named and cannot be made is a mistake. If the default cannot, an alarm says so."""
    if setting in ("", AUTO):
        return default if setting else None
    try:
        make_folder(folder := Path(setting).expanduser())
    except OSError as error:
        raise InputError(f"cannot use the state directory {setting}: {error.strerror}") from None
    return folder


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
