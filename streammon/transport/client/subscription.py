"""Following a running monitor's alerts."""

import contextlib
import logging
import queue
import time
from typing import Protocol, Self

import msgspec
import paho.mqtt.client as mqtt
import zmq
from paho.mqtt.reasoncodes import ReasonCode

from streammon.alerts.alert import Alert
from streammon.core.addresses import DEFAULT_ZMQ_PUBLISH
from streammon.core.channels import check_stream_name
from streammon.core.errors import InputError
from streammon.transport.client.connections import Access, MqttClient, ZmqClient, check_access
from streammon.transport.network.credentials import File

_POLL_S = 0.1
_decode = msgspec.json.Decoder(Alert).decode

logger = logging.getLogger(__name__)


def subscribe(
    address: str = DEFAULT_ZMQ_PUBLISH,
    *,
    stream: str | None = None,
    timeout: float = 30.0,
    key_file: File | None = None,
    monitor_key_file: File | None = None,
    username: str | None = None,
    password_file: File | None = None,
    ca_file: File | None = None,
) -> "Subscription":
    """Iterate over each new state of a monitor's alerts, of all streams or of one, from now on.

    `address` is where the monitor publishes, `tcp://HOST:5581`, or its broker, `mqtt://HOST:PORT`.
    It raises ConnectionError if nothing answers within `timeout` seconds. Later it reconnects by itself,
    and logs a warning. The files and the user name are as for `Sender`.
    """
    if not str(address).startswith(("tcp://", "ipc://", "mqtt")):
        raise InputError(
            f"pass where the monitor publishes, such as {DEFAULT_ZMQ_PUBLISH}, or its broker, not {address!r}"
        )
    access = check_access(address, Access(key_file, monitor_key_file, username, password_file, ca_file))
    name = stream and check_stream_name(stream)
    link = _OverMqtt(address, access) if address.startswith("mqtt") else _OverZmq(address, access)
    return Subscription(address, link, name, timeout)


class _Link(Protocol):
    refusal: str

    def receive(self) -> bytes | None:
        """None if nothing comes for a moment."""

    def is_connected(self) -> bool: ...

    def close(self) -> None: ...


class Subscription:
    """An iterator of alerts, and a context manager. Keep the latest for each `id`."""

    def __init__(self, address: str, link: _Link, stream: str | None, timeout: float) -> None:
        self._address, self._link, self._stream = address, link, stream
        self._open = self._connected = True
        deadline = time.monotonic() + timeout
        while not link.is_connected():
            if time.monotonic() > deadline:
                self.close()
                cause = f" ({link.refusal})" if link.refusal else ""
                raise ConnectionError(f"no monitor publishes at {address} after {timeout:g} s{cause}")
            time.sleep(0.005)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Alert:
        while self._open:
            if (payload := self._link.receive()) is None:
                self._note_connection()
                continue
            try:
                alert = _decode(payload)
            except (msgspec.DecodeError, UnicodeDecodeError) as error:
                logger.warning("%s sent something that is no alert: %s", self._address, error)
            else:
                if self._stream in (None, alert.stream):
                    return alert
        raise StopIteration

    def close(self) -> None:
        if self._open:
            self._open = False
            self._link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __del__(self) -> None:
        self.close()

    def _note_connection(self) -> None:
        was_connected, self._connected = self._connected, self._link.is_connected()
        if was_connected and not self._connected:
            logger.warning("lost %s; alerts are missed until it is back", self._address)


class _OverZmq(ZmqClient):
    def __init__(self, address: str, access: Access) -> None:
        super().__init__(zmq.SUB, address, access, {zmq.SUBSCRIBE: b"alerts.", zmq.RCVHWM: 0})

    def receive(self) -> bytes | None:
        return self.socket.recv_multipart()[-1] if self.socket.poll(round(1000 * _POLL_S)) else None


class _OverMqtt(MqttClient):
    def __init__(self, address: str, access: Access) -> None:
        super().__init__(address, access)
        self._payloads: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._subscribed = False
        self.start()

    def prepare(self, client: mqtt.Client) -> None:
        client.on_message = lambda _client, _data, message: self._payloads.put(bytes(message.payload))
        client.on_subscribe = lambda _client, _data, _id, reasons, _: self._note_subscription(reasons[0])

    def receive(self) -> bytes | None:
        with contextlib.suppress(queue.Empty):
            return self._payloads.get(timeout=_POLL_S)
        return None

    def is_connected(self) -> bool:
        return self._subscribed and super().is_connected()

    def note_connected(self) -> None:
        self._subscribed = False
        self.client.subscribe("streammon/alerts/#", qos=1)

    def _note_subscription(self, reason: ReasonCode) -> None:
        self._subscribed = not reason.is_failure
        self.refusal = f"the subscription: {reason}" if reason.is_failure else ""
