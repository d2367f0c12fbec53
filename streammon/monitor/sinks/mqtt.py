"""Alerts and measures for an MQTT broker."""

import asyncio
from collections import deque
from collections.abc import Iterator
from functools import partial

import aiomqtt
import msgspec

from streammon.alerts.event import Event
from streammon.config.monitor_settings import Config
from streammon.monitor.sinks.outbox import Outbox, Unavailable, Undelivered
from streammon.monitor.sinks.sink import Sink
from streammon.monitor.storage.alert_log import AlertLog
from streammon.transport.network.connections import Connections
from streammon.transport.network.mqtt import NO_TIMEOUT, Client, MqttConnection


def open_sinks(_config: Config, connections: Connections, log: AlertLog) -> Iterator[Sink]:
    if connections.mqtt is not None:
        yield MqttSink(connections.mqtt, Outbox("mqtt", log))


class MqttSink(Sink):
    outbox: Outbox

    def __init__(self, connection: MqttConnection, outbox: Outbox) -> None:
        self.connection, self.outbox = connection, outbox
        self.queue = MeasuresQueue(size=2_000)
        connection.outgoing.append(self)

    def measures(self, stream: str, message: bytes) -> None:
        self.queue.put(f"streammon/measures/{stream}", message)

    async def publish(self, client: Client) -> None:
        if not self.outbox.waiting:
            self.outbox.failure = ""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.outbox.run(partial(_publish_alert, client)))
            tasks.create_task(self.queue.deliver(client))

    async def finish(self, client: Client) -> None:
        await self.queue.drain(client)

    def note_failure(self, cause: str) -> None:
        self.outbox.note_failure(cause)


async def _publish_alert(client: Client, event: Event) -> None:
    payload = msgspec.json.encode(event.alert)
    try:
        refusal = await client.publish_confirmed(f"streammon/alerts/{event.stream}", payload)
    except aiomqtt.MqttError as error:
        raise Unavailable(str(error)) from None
    if refusal:
        raise Undelivered(f"the broker answers: {refusal}")


class MeasuresQueue:
    """Keeps each message until the broker has it. When full, it drops the oldest and counts it."""

    def __init__(self, size: int) -> None:
        self.dropped = 0
        self._messages: deque[tuple[str, bytes]] = deque(maxlen=size)
        self._filled = asyncio.Event()

    def put(self, topic: str, payload: bytes) -> None:
        self.dropped += len(self._messages) == self._messages.maxlen
        self._messages.append((topic, payload))
        self._filled.set()

    async def drain(self, client: Client) -> None:
        while self._messages:
            message = self._messages[0]
            await client.publish(*message, timeout=NO_TIMEOUT)
            if self._messages[0] is message:
                self._messages.popleft()

    async def deliver(self, client: Client) -> None:
        while True:
            self._filled.clear()
            await self.drain(client)
            await self._filled.wait()
