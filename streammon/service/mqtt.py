"""The monitor's one connection to an MQTT broker: samples in; alerts, measures and status out."""

import asyncio
import contextlib
import logging
import math
import socket
from collections import deque
from collections.abc import Callable

import aiomqtt
import msgspec

from streammon.addresses import parse_mqtt
from streammon.alerts.alert import Alert
from streammon.ingest.links import SAMPLES_TOPIC

STATUS_TOPIC = "streammon/status"
# Short, so as to be back before the senders: a broker keeps nothing for a monitor that is away.
_RETRY_S = 0.2
# With a timeout, aiomqtt waits by `asyncio.wait_for`, which in Python 3.11 can swallow a cancellation.
_NO_TIMEOUT = math.inf

logger = logging.getLogger(__name__)


class Outbox:
    """Keeps each message until the broker has it. When full, it drops the oldest and counts it."""

    def __init__(self, qos: int, size: int) -> None:
        self.dropped = 0
        self._qos = qos
        self._messages: deque[tuple[str, bytes]] = deque(maxlen=size)
        self._filled = asyncio.Event()

    def put(self, topic: str, payload: bytes) -> None:
        self.dropped += len(self._messages) == self._messages.maxlen
        self._messages.append((topic, payload))
        self._filled.set()

    async def drain(self, client: aiomqtt.Client) -> None:
        while self._messages:
            message = self._messages[0]
            await client.publish(*message, qos=self._qos, timeout=_NO_TIMEOUT)
            if self._messages[0] is message:
                self._messages.popleft()

    async def deliver(self, client: aiomqtt.Client) -> None:
        while True:
            self._filled.clear()
            await self.drain(client)
            await self._filled.wait()


class MqttConnection:
    def __init__(self, url: str) -> None:
        self.broker = parse_mqtt(url)
        self.connected = False
        self.tried = asyncio.Event()
        self.outboxes = {"alerts": Outbox(qos=1, size=10_000), "measures": Outbox(qos=0, size=2_000)}

    def alert(self, alert: Alert, state: str) -> None:
        self.outboxes["alerts"].put(f"streammon/alerts/{alert.stream}", msgspec.json.encode(alert))

    def measures(self, stream: str, message: bytes) -> None:
        self.outboxes["measures"].put(f"streammon/measures/{stream}", message)

    async def run(self, accept: Callable[[bytes], None]) -> None:
        """Stay connected until cancelled."""
        warned = False
        while True:
            try:
                async with self._client(accept) as client:
                    await self._serve(client)
            except* aiomqtt.MqttError as errors:
                if self.connected or not warned:
                    warned = True
                    logger.warning("no MQTT broker at %s (%s); retrying", self.broker, errors.exceptions[0])
            self.connected = False
            self.tried.set()
            _stop_if_cancelled()
            await asyncio.sleep(_RETRY_S)

    def _client(self, accept: Callable[[bytes], None]) -> aiomqtt.Client:
        class HandOver(asyncio.Queue[aiomqtt.Message]):
            """aiomqtt's queue fills faster than its iterator empties it, so nothing is queued here."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                accept(item.payload)

        return aiomqtt.Client(
            *self.broker,
            will=aiomqtt.Will(STATUS_TOPIC, "offline", qos=1, retain=True),
            keepalive=15,
            timeout=5,
            queue_type=HandOver,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )

    async def _serve(self, client: aiomqtt.Client) -> None:
        # Without a stored session QoS 1 adds nothing to TCP, and its window of 20 makes bursts overflow.
        await client.subscribe(f"{SAMPLES_TOPIC}/#", qos=0)
        await client.publish(STATUS_TOPIC, "online", qos=1, retain=True)
        self.connected = True
        self.tried.set()
        logger.info("connected to the MQTT broker at %s", self.broker)
        try:
            _stop_if_cancelled()
            async with asyncio.TaskGroup() as tasks:
                for outbox in self.outboxes.values():
                    tasks.create_task(outbox.deliver(client))
                await anext(client.messages)  # raises when the connection is lost
        except asyncio.CancelledError:
            # The broker sends no last will after an orderly goodbye.
            with contextlib.suppress(aiomqtt.MqttError, TimeoutError):
                async with asyncio.timeout(2):
                    await self.outboxes["alerts"].drain(client)
                    await client.publish(STATUS_TOPIC, "offline", qos=1, retain=True, timeout=_NO_TIMEOUT)
                    await self.outboxes["measures"].drain(client)
            raise


def _stop_if_cancelled() -> None:
    """For a cancellation that a timeout swallowed, or that a connection error displaced."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError
