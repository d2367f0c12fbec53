"""A sender's connection, over ZeroMQ or MQTT. Both reconnect by themselves."""

import ssl
import sys
from collections.abc import Callable
from typing import NamedTuple, Protocol

import paho.mqtt.client as mqtt
import zmq
import zmq.utils.garbage  # tracks messages; loaded first so that it stops last at exit
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode
from zmq.utils.monitor import recv_monitor_message

from streammon.addresses import check_zmq, parse_mqtt
from streammon.credentials import MQTT_PASSWORD, File, mqtt_tls, read_secret
from streammon.errors import InputError
from streammon.ingest import curve
from streammon.ingest.mqtt_order import OrderedPublisher

SAMPLES_TOPIC = "streammon/samples"
_REFUSALS: dict[int, str] = {
    zmq.EVENT_HANDSHAKE_FAILED_AUTH: "this sender's key is not on its list",
    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL: "only one end uses keys",
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL: "the handshake failed; check the keys",
}


class Access(NamedTuple):
    """As `Sender` takes them."""

    key_file: File | None = None
    monitor_key_file: File | None = None
    username: str | None = None
    password_file: File | None = None
    ca_file: File | None = None


class Link(Protocol):
    @property
    def refusal(self) -> str:
        """Why the other end last turned the connection down, if it did."""

    def send(self, payload: bytes) -> Callable[[], bool]:
        """Queue a frame without blocking. The result says whether the frame has left."""

    def is_connected(self) -> bool: ...

    def close(self) -> None: ...


def open_link(address: str, stream: str, access: Access) -> Link:
    if not address.startswith("mqtt"):
        if access.username or access.password_file or access.ca_file:
            raise InputError("a user name, a password and a CA file are for MQTT; ZeroMQ takes keys")
        return ZmqLink(address, access)
    if access.key_file or access.monitor_key_file:
        raise InputError("keys are for ZeroMQ; MQTT takes a user name, a password and a CA file")
    return MqttLink(address, stream, access)


class ZmqLink:
    def __init__(self, address: str, access: Access) -> None:
        check_zmq(address)
        keys = None
        if access.key_file and access.monitor_key_file:
            keys = curve.key_pair(access.key_file), curve.public_key(access.monitor_key_file)
        elif access.key_file or access.monitor_key_file:
            raise InputError("CURVE needs two files: the sender's secret key and the monitor's public key")
        self.refusal = ""
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.PUSH)
        self._socket.sndhwm = 0  # the sender bounds the queue itself
        self._socket.copy_threshold = 0  # a copied message cannot be tracked
        self._socket.ipv6 = "[" in address
        if keys:
            curve.connect_with(self._socket, *keys)
        self._events = self._socket.get_monitor_socket(
            zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | sum(_REFUSALS)
        )
        self._connected = False
        try:
            self._socket.connect(address)
        except zmq.ZMQError as error:
            self.close()
            raise InputError(f"cannot connect to {address}: {zmq.strerror(error.errno or 0)}") from None

    def send(self, payload: bytes) -> Callable[[], bool]:
        self.is_connected()  # unread events would pile up, and at last stall ZeroMQ
        tracker = self._socket.send(payload, zmq.NOBLOCK, copy=False, track=True)
        return lambda: tracker is None or tracker.done

    def is_connected(self) -> bool:
        while self._events.poll(0):
            event = recv_monitor_message(self._events)["event"]
            self._connected = event == zmq.EVENT_HANDSHAKE_SUCCEEDED
            self.refusal = "" if self._connected else _REFUSALS.get(event, self.refusal)
        return self._connected

    def close(self) -> None:
        linger_ms = 2_000 if self.is_connected() else 0
        self._socket.disable_monitor()
        self._context.destroy(linger_ms)


class MqttLink:
    def __init__(self, address: str, stream: str, access: Access) -> None:
        broker, tls = parse_mqtt(address), mqtt_tls(address, access.ca_file)
        if access.password_file and not access.username:
            raise InputError("a password needs a user name")
        password = read_secret(access.password_file, MQTT_PASSWORD)
        self.refusal = ""
        self._client = mqtt.Client(CallbackAPIVersion.VERSION2)
        self._publisher = OrderedPublisher(self._client, f"{SAMPLES_TOPIC}/{stream}")
        self._client.on_connect = lambda _client, _data, _flags, reason, _: self._note_answer(reason)
        self._client.on_connect_fail = lambda *_: self._note_failure(sys.exception())
        self._client.on_publish = lambda *_: self._publisher.note_acknowledged()
        self._client.on_disconnect = lambda *_: self._publisher.note_disconnected()
        if access.username:
            self._client.username_pw_set(access.username, password or None)
        if tls:
            self._client.tls_set_context(tls)
        self._client.reconnect_delay_set(min_delay=1, max_delay=2)
        self._client.connect_async(*broker, keepalive=15)
        self._client.loop_start()

    def send(self, payload: bytes) -> Callable[[], bool]:
        return self._publisher.send(payload)

    def is_connected(self) -> bool:
        return self._client.is_connected()

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()
        # paho closes its last sockets when it is freed, which a cycle through the callbacks would put off.
        client = self._client
        client.on_connect = client.on_connect_fail = client.on_publish = client.on_disconnect = None

    def _note_answer(self, reason: ReasonCode) -> None:
        self.refusal = str(reason) if reason.is_failure else ""
        if not reason.is_failure:
            self._publisher.note_connected()

    def _note_failure(self, error: BaseException | None) -> None:
        self.refusal = (
            f"its certificate: {error.verify_message}"
            if isinstance(error, ssl.SSLCertVerificationError)
            else ""
        )
