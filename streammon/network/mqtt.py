"""The monitor's one connection to an MQTT broker: samples in; alerts, measures and status out."""

import asyncio
import contextlib
import logging
import math
import socket
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from streammon.addresses import parse_mqtt
from streammon.config.tables import MqttSettings
from streammon.errors import InputError
from streammon.network.credentials import MQTT_PASSWORD, mqtt_tls, read_secret

STATUS_TOPIC = "streammon/status"
# Short, so as to be back before the senders: without a session, a broker keeps nothing for the monitor.
_RETRY_S = 0.2
_SESSION_S = 3600
# With a timeout, aiomqtt waits by `asyncio.wait_for`, which in Python 3.11 can swallow a cancellation.
NO_TIMEOUT = math.inf

Accept = Callable[[str, bytes], None]  # the topic and the payload

logger = logging.getLogger(__name__)


class Outgoing(Protocol):
    """What publishes over the connection."""

    async def publish(self, client: aiomqtt.Client) -> None:
        """Until the connection is lost."""

    async def finish(self, client: aiomqtt.Client) -> None: ...

    def note_failure(self, cause: str) -> None: ...


class MqttConnection:
    def __init__(self, settings: MqttSettings) -> None:
        self.broker = parse_mqtt(settings.url)
        self.connected = False
        self.tried = asyncio.Event()
        self.outgoing: list[Outgoing] = []
        self._options = _client_options(settings)
        # Without a stored session QoS 1 adds nothing to TCP, and its window of 20 makes bursts overflow.
        self._samples_qos = 1 if settings.session else 0

    async def run(self, topics: Sequence[str], accept: Accept) -> None:
        """Stay connected until cancelled."""
        while True:
            try:
                async with self._client(accept) as client:
                    await self._serve(client, topics)
            except* aiomqtt.MqttError as errors:
                for each in self.outgoing:
                    each.note_failure(f"no broker at {self.broker}: {errors.exceptions[0]}")
            self.connected = False
            self.tried.set()
            _stop_if_cancelled()
            await asyncio.sleep(_RETRY_S)

    def _client(self, accept: Accept) -> aiomqtt.Client:
        class HandOver(asyncio.Queue[aiomqtt.Message]):
            """aiomqtt's queue fills faster than its iterator empties it, so nothing is queued here."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                accept(item.topic.value, item.payload)

        return aiomqtt.Client(
            *self.broker,
            will=aiomqtt.Will(STATUS_TOPIC, "offline", qos=1, retain=True),
            keepalive=15,
            timeout=5,
            queue_type=HandOver,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            **self._options,
        )

    async def _serve(self, client: aiomqtt.Client, topics: Sequence[str]) -> None:
        await client.subscribe([(topic, self._samples_qos) for topic in topics])
        await client.publish(STATUS_TOPIC, "online", qos=1, retain=True)
        self.connected = True
        self.tried.set()
        logger.info("connected to the MQTT broker at %s", self.broker)
        try:
            _stop_if_cancelled()
            async with asyncio.TaskGroup() as tasks:
                for each in self.outgoing:
                    tasks.create_task(each.publish(client))
                await anext(client.messages)  # raises when the connection is lost
        except asyncio.CancelledError:
            # The broker sends no last will after an orderly goodbye.
            with contextlib.suppress(aiomqtt.MqttError, TimeoutError):
                async with asyncio.timeout(2):
                    await client.publish(STATUS_TOPIC, "offline", qos=1, retain=True, timeout=NO_TIMEOUT)
                    for each in self.outgoing:
                        await each.finish(client)
            raise


def _client_options(settings: MqttSettings) -> dict[str, Any]:
    password = read_secret(settings.password_file, MQTT_PASSWORD)
    if settings.password_file and not settings.username:
        raise InputError("mqtt.password_file needs mqtt.username")
    options: dict[str, Any] = {"tls_context": mqtt_tls(settings.url, settings.ca_file)}
    if settings.username:
        options |= {"username": settings.username, "password": password or None}
    if settings.session:
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.SessionExpiryInterval, properties.ReceiveMaximum = _SESSION_S, 65_535
        options |= {
            "identifier": settings.session,
            "protocol": aiomqtt.ProtocolVersion.V5,
            "clean_start": False,
            "properties": properties,
        }
    return options


def _stop_if_cancelled() -> None:
    """For a cancellation that a timeout swallowed, or that a connection error displaced."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError
