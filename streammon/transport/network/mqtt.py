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
from paho.mqtt.reasoncodes import ReasonCode

from streammon.config.monitor_settings import MqttSettings
from streammon.core.addresses import parse_mqtt
from streammon.core.errors import InputError
from streammon.transport.network.credentials import MQTT_PASSWORD, mqtt_tls, read_secret

STATUS_TOPIC = "streammon/status"
# Short, so as to be back before the senders: without a session, a broker keeps nothing for the monitor.
_RETRY_S = 0.2
_SESSION_S = 3600
_ANSWER_S = _SUBSCRIBE_AGAIN_S = 5.0
_UNSUPPORTED_VERSION = (1, 132)  # as MQTT 3.1.1 and 5 say it
# With a timeout, aiomqtt waits by `asyncio.wait_for`, which in Python 3.11 can swallow a cancellation.
NO_TIMEOUT = math.inf

AcceptMessage = Callable[[str, bytes, bool], None]  # the topic, the payload, and whether it was retained

logger = logging.getLogger(__name__)


class Client(aiomqtt.Client):
    """aiomqtt drops the reason code of an acknowledgement, which in MQTT 5 may be a refusal."""

    _refusal = ""

    async def publish_confirmed(self, topic: str, payload: bytes | str, retain: bool = False) -> str:
        """One at a time. Return why the broker refused it, if it did."""
        self._refusal = ""
        await self.publish(topic, payload, qos=1, retain=retain, timeout=NO_TIMEOUT)
        return self._refusal

    def _on_publish(
        self, client: Any, userdata: Any, mid: int, reason_code: ReasonCode, properties: Any
    ) -> None:
        if reason_code.is_failure:
            self._refusal = str(reason_code)
        super()._on_publish(client, userdata, mid, reason_code, properties)


class Outgoing(Protocol):
    """What publishes over the connection."""

    async def publish(self, client: Client) -> None:
        """Until the connection is lost."""

    async def finish(self, client: Client) -> None: ...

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

    async def run(
        self, topics: Sequence[str], accept: AcceptMessage, note_problem: Callable[[str], None]
    ) -> None:
        """Stay connected until cancelled. `note_problem` hears why no samples can come, or ""."""
        while True:
            try:
                async with self._client(accept) as client:
                    await self._serve(client, topics, note_problem)
            except* (aiomqtt.MqttError, TimeoutError) as errors:
                self._fall_back(errors.exceptions[0])
                for each in self.outgoing:
                    each.note_failure(f"no broker at {self.broker}: {errors.exceptions[0]}")
            self.connected = False
            self.tried.set()
            _stop_if_cancelled()
            await asyncio.sleep(_RETRY_S)

    def _client(self, accept: AcceptMessage) -> Client:
        class HandOver(asyncio.Queue[aiomqtt.Message]):
            """aiomqtt's queue fills faster than its iterator empties it, so nothing is queued here."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                accept(item.topic.value, item.payload, item.retain)

        return Client(
            *self.broker,
            will=aiomqtt.Will(STATUS_TOPIC, "offline", qos=1, retain=True),
            keepalive=15,
            timeout=_ANSWER_S,
            queue_type=HandOver,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            **self._options,
        )

    def _fall_back(self, error: Exception) -> None:
        is_old = getattr(error, "rc", None) in _UNSUPPORTED_VERSION and not self.connected
        if is_old and "identifier" not in self._options and self._options.pop("protocol", None):
            logger.warning(
                "the broker at %s lacks MQTT 5, so it cannot tell when it refuses an alert", self.broker
            )

    async def _subscribe(self, client: Client, topics: Sequence[str]) -> str:
        codes = await client.subscribe([(topic, self._samples_qos) for topic in topics])
        denied = [
            f"{topic} ({code})"
            for topic, code in zip(topics, codes, strict=False)
            if isinstance(code, ReasonCode) and code.is_failure
        ]
        return f"the broker at {self.broker} denies the subscription to {', '.join(denied)}" if denied else ""

    async def _keep_asking(
        self, client: Client, topics: Sequence[str], note_problem: Callable[[str], None]
    ) -> None:
        while True:
            await asyncio.sleep(_SUBSCRIBE_AGAIN_S)
            note_problem(denial := await self._subscribe(client, topics))
            if not denial:
                return

    async def _serve(
        self, client: Client, topics: Sequence[str], note_problem: Callable[[str], None]
    ) -> None:
        note_problem(denial := await self._subscribe(client, topics))
        async with asyncio.timeout(_ANSWER_S):
            if refusal := await client.publish_confirmed(STATUS_TOPIC, "online", retain=True):
                logger.warning("the broker refuses %s: %s", STATUS_TOPIC, refusal)
        self.connected = True
        self.tried.set()
        logger.info("connected to the MQTT broker at %s", self.broker)
        try:
            _stop_if_cancelled()
            async with asyncio.TaskGroup() as tasks:
                for each in self.outgoing:
                    tasks.create_task(each.publish(client))
                if denial:
                    tasks.create_task(self._keep_asking(client, topics, note_problem))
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
    options: dict[str, Any] = {
        "tls_context": mqtt_tls(settings.url, settings.ca_file),
        "protocol": aiomqtt.ProtocolVersion.V5,
    }
    if settings.username:
        options |= {"username": settings.username, "password": password or None}
    if settings.session:
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.SessionExpiryInterval, properties.ReceiveMaximum = _SESSION_S, 65_535
        options |= {
            "identifier": settings.session,
            "clean_start": False,
            "properties": properties,
        }
    return options


def _stop_if_cancelled() -> None:
    """For a cancellation that a timeout swallowed, or that a connection error displaced."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError
