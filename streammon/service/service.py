"""Starting and stopping the whole monitor."""

import asyncio
import contextlib
import os
import re
import signal
from collections.abc import AsyncIterator, Callable, Coroutine, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import zmq.asyncio

from streammon.addresses import HostPort
from streammon.alerts.log import AlertLog
from streammon.config import Config
from streammon.errors import InputError
from streammon.ingest.zeromq import PullReceiver, SubReceiver
from streammon.service.http import HttpServer, listen, make_app
from streammon.service.metrics import make_registry
from streammon.service.monitor import Monitor
from streammon.service.mqtt import MqttConnection
from streammon.service.sinks import Sink
from streammon.service.sinks.zeromq import ZmqPublisher
from streammon.service.slow_lane import slow_workers

_PATIENCE_AT_STOP_S = 3.0


class Service:
    """Construction opens every port and file, so that a mistake shows before anything runs."""

    def __init__(self, config: Config, sinks: Sequence[Sink], resources: contextlib.ExitStack) -> None:
        if not (config.zmq.pull or config.zmq.subscribe or config.mqtt.url):
            raise InputError("every input is switched off: set zmq.pull, zmq.subscribe or mqtt.url")
        context = zmq.asyncio.Context()
        resources.callback(context.destroy)
        self._listener = resources.enter_context(listen(config.http.address))
        self.http_url = f"http://{HostPort(*self._listener.getsockname()[:2])}"
        self.pull = PullReceiver(context, config.zmq.pull) if config.zmq.pull else None
        self.publisher = ZmqPublisher(context, config.zmq.publish) if config.zmq.publish else None
        self._subscribers = [SubReceiver(context, address) for address in config.zmq.subscribe]
        self._mqtt = MqttConnection(config.mqtt.url) if config.mqtt.url else None
        alert_log = AlertLog(Path(config.state_dir).expanduser() if config.state_dir else None)
        resources.callback(alert_log.close)
        workers = resources.enter_context(ThreadPoolExecutor(os.cpu_count(), "analysis"))
        slow = resources.enter_context(slow_workers())
        outputs = [sink for sink in (self.publisher, self._mqtt) if sink is not None]
        self.monitor = Monitor(config, alert_log, [*outputs, *sinks], workers, slow)

    @property
    def exposed(self) -> list[str]:
        """The addresses that other machines can reach."""
        bound = [self.http_url, *(part.address for part in (self.pull, self.publisher) if part)]
        return [address for address in bound if not re.match(r"ipc:|\w+://(127\.|\[::1\])", address)]

    async def ready(self) -> None:
        await self.monitor.compiled.wait()
        if self._mqtt is not None:
            await self._mqtt.tried.wait()

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """If a part fails, the whole stops: a monitor that is half alive is worse than none."""
        monitor = self.monitor
        server = HttpServer(make_app(monitor, make_registry(monitor, self._mqtt), self._why_not_ready))
        inputs = [subscriber.run(monitor.accept) for subscriber in self._subscribers]
        if self.pull is not None:
            inputs.append(self.pull.run(monitor.accept, monitor.wait_for_room))
        if self._mqtt is not None:
            inputs.append(self._mqtt.run(monitor.accept))
        async with asyncio.TaskGroup() as group:
            group.create_task(server.serve([self._listener]))
            tasks = [group.create_task(work) for work in (monitor.run(), *inputs)]
            yield
            await monitor.finish(_PATIENCE_AT_STOP_S)
            server.should_exit = True
            for task in tasks:
                task.cancel()

    def _why_not_ready(self) -> str:
        if not self.monitor.compiled.is_set():
            return "compiling the kernels"
        if self._mqtt is None or self._mqtt.connected:
            return ""
        other_inputs = self.pull is not None or self._subscribers
        return "" if other_inputs and self._mqtt.tried.is_set() else "waiting for the MQTT broker"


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
