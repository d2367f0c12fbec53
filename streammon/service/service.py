"""Starting and stopping the whole monitor."""

import asyncio
import contextlib
import signal
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator, Sequence
from pathlib import Path
from typing import Any

import zmq.asyncio

from streammon.addresses import HostPort, parse_http
from streammon.alerts.state_dir import owned_log
from streammon.config.tables import Config
from streammon.errors import InputError
from streammon.ingest import curve
from streammon.ingest.lsl import LslReceiver
from streammon.ingest.open_ephys import OpenEphysReceiver
from streammon.ingest.zeromq import PullReceiver, SubReceiver
from streammon.ray_link import joined_to_ray
from streammon.service.cluster.engine import ClusterEngine
from streammon.service.engine import Engine, own_threads
from streammon.service.metrics.registry import make_registry
from streammon.service.monitor import Monitor
from streammon.service.mqtt import MqttConnection
from streammon.service.numbering import Numbering
from streammon.service.protection import Protection
from streammon.service.resumption import resume
from streammon.service.rounds import Rounds
from streammon.service.sinks import Sink
from streammon.service.sinks.lsl import LslMarkers
from streammon.service.sinks.remote import remote_sinks
from streammon.service.sinks.zeromq import ZmqPublisher
from streammon.service.topics import TopicRouter
from streammon.service.web.app import is_public, make_app
from streammon.service.web.gate import Gate
from streammon.service.web.server import HttpServer, listen

_PATIENCE_AT_STOP_S = 3.0
_PATIENCE_WITH_SINKS_S = 2.0


class Service:
    """Construction opens every port and file, so that a mistake shows before anything runs."""

    def __init__(self, config: Config, sinks: Sequence[Sink], resources: contextlib.ExitStack) -> None:
        self._has_other_inputs = any(
            (config.zmq.pull, config.zmq.subscribe, config.lsl.inlets, config.open_ephys.addresses)
        )
        if not (self._has_other_inputs or config.mqtt.url):
            raise InputError(
                "every input is switched off: set zmq.pull, zmq.subscribe, mqtt.url or a device's"
            )
        if config.mqtt.numbers and not config.mqtt.url:
            raise InputError("mqtt.numbers needs a broker: set mqtt.url or pass --mqtt")
        if config.recording.continuous and not config.state_dir:
            raise InputError(
                "recording.continuous needs a state directory: set state_dir or pass --state-dir"
            )
        self.protection = Protection(config)
        self._mqtt = MqttConnection(config.mqtt) if config.mqtt.url else None
        directory = Path(config.state_dir).expanduser() if config.state_dir else None
        alert_log = resources.enter_context(owned_log(directory))
        self._listener = resources.enter_context(listen(config.http.address))
        scheme = "https" if self.protection.tls else "http"
        self.http_url = f"{scheme}://{HostPort(*self._listener.getsockname()[:2])}"
        self._open_zeromq(config, resources)
        self._cluster = None
        if config.ray.address:
            ray = resources.enter_context(joined_to_ray(config.ray.address))
            self._cluster = ClusterEngine(ray, config.ray)
        engine: Engine = self._cluster or resources.enter_context(own_threads())
        self._lsl = LslReceiver(config.lsl.inlets, config.lsl.names) if config.lsl.inlets else None
        markers = LslMarkers(config.lsl.markers) if self._lsl and config.lsl.markers else None
        outputs: list[Sink] = [sink for sink in (self.publisher, self._mqtt, markers) if sink is not None]
        self.monitor = monitor = Monitor(config, alert_log, [*outputs, *sinks], engine)
        resources.callback(monitor.keeper.close)
        self._mqtt_outbox = monitor.publisher.new_outbox("mqtt") if self._mqtt else None
        self._remote_sinks = remote_sinks(config, alert_log, monitor.publisher.new_outbox)
        resume(monitor)

    async def ready(self) -> None:
        await self.monitor.turns.compiled.wait()
        if self._mqtt is not None:
            await self._mqtt.tried.wait()

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """If a part fails, the whole stops: a monitor that is half alive is worse than none."""
        monitor, server = self.monitor, self._http_server()
        async with asyncio.TaskGroup() as group:
            group.create_task(server.serve([self._listener]))
            rounds = group.create_task(Rounds(monitor).run())
            tasks = [group.create_task(work) for work in self._errands()]
            yield
            rounds.cancel()
            await monitor.finish(_PATIENCE_AT_STOP_S)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_PATIENCE_WITH_SINKS_S):
                    for outbox in monitor.publisher.outboxes:
                        if not outbox.failure:
                            await outbox.emptied.wait()
            server.should_exit = True
            for task in tasks:
                task.cancel()

    def _open_zeromq(self, config: Config, resources: contextlib.ExitStack) -> None:
        context, protection, settings = zmq.asyncio.Context(), self.protection, config.zmq
        resources.callback(context.destroy)
        if protection.client_keys:
            resources.enter_context(
                curve.admitting(context, protection.client_keys, protection.note_refused_key)
            )
        self.pull = PullReceiver(context, settings.pull, protection.for_bound) if settings.pull else None
        self.publisher = (
            ZmqPublisher(context, settings.publish, protection.for_bound) if settings.publish else None
        )
        self._subscribers = [
            SubReceiver(context, each, protection.for_subscribers) for each in settings.subscribe
        ]
        rigs = config.open_ephys.addresses
        self._open_ephys = [OpenEphysReceiver(context, each, one_of_many=len(rigs) > 1) for each in rigs]

    def _errands(self) -> Iterator[Coroutine[Any, Any, None]]:
        monitor = self.monitor
        yield from (subscriber.run(monitor.accept) for subscriber in self._subscribers)
        yield from (receiver.run(monitor.accept_frame, monitor.reject) for receiver in self._open_ephys)
        if self._cluster is not None:
            yield self._cluster.pool.run()
        if self._lsl is not None:
            yield self._lsl.run(lambda name: Numbering(name, monitor).accept)
        yield from (sink.run() for sink in self._remote_sinks)
        if self.pull is not None:
            yield self.pull.run(monitor.accept, monitor.turns.wait_for_room)
        if self._mqtt is not None and self._mqtt_outbox is not None:
            yield self._mqtt.run(TopicRouter(monitor).accept, self._mqtt_outbox)

    def _http_server(self) -> HttpServer:
        protection, settings = self.protection, self.monitor.config.http
        registry = make_registry(self.monitor, self._mqtt, protection.refused)
        app = make_app(self.monitor, registry, self._why_not_ready)
        hosts = (parse_http(settings.address).host, *settings.hosts)
        return HttpServer(Gate(app, protection.token, hosts, is_public, protection.refused), protection.tls)

    def _why_not_ready(self) -> str:
        if not self.monitor.turns.compiled.is_set():
            return "waiting for a Ray actor" if self._cluster else "compiling the kernels"
        if self._mqtt is None or self._mqtt.connected:
            return ""
        return "" if self._has_other_inputs and self._mqtt.tried.is_set() else "waiting for the MQTT broker"


def serve(
    config: Config, sinks: Sequence[Sink], companion: Callable[[Service], Coroutine[Any, Any, None]]
) -> None:
    """Run the monitor until `companion` returns, or SIGINT or SIGTERM arrives."""

    async def main() -> None:
        with contextlib.ExitStack() as resources:
            service = Service(config, sinks, resources)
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
