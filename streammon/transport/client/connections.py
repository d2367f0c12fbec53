"""A client's connection, over ZeroMQ or MQTT. Both reconnect by themselves."""

import ssl
import sys
import threading
from collections.abc import Mapping
from typing import NamedTuple

import paho.mqtt.client as mqtt
import zmq
import zmq.utils.garbage  # tracks messages; loaded first so that it stops last at exit
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode
from zmq.utils.monitor import recv_monitor_message

from streammon.core.addresses import check_zmq, parse_mqtt
from streammon.core.errors import InputError
from streammon.transport.network import curve
from streammon.transport.network.credentials import MQTT_PASSWORD, File, mqtt_tls, read_secret

_REFUSALS: dict[int, str] = {
    zmq.EVENT_HANDSHAKE_FAILED_AUTH: "this sender's key is not on its list",
    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL: "only one end uses keys",
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL: "the handshake failed; check the keys and the port",
}


_HEARTBEATS: dict[int, int] = {zmq.HEARTBEAT_IVL: 1_000, zmq.HEARTBEAT_TIMEOUT: 3_000}
_UNSUPPORTED_VERSION, _LARGEST_PACKET = 132, 2**28


class Access(NamedTuple):
    """As `Sender` and `subscribe` take them."""

    key_file: File | None = None
    monitor_key_file: File | None = None
    username: str | None = None
    password_file: File | None = None
    ca_file: File | None = None


def check_access(address: str, access: Access) -> Access:
    if address.startswith("mqtt"):
        if access.key_file or access.monitor_key_file:
            raise InputError("keys are for ZeroMQ; MQTT takes a user name, a password and a CA file")
    elif access.username or access.password_file or access.ca_file:
        raise InputError("a user name, a password and a CA file are for MQTT; ZeroMQ takes keys")
    return access


class ZmqClient:
    def __init__(self, kind: int, address: str, access: Access, options: Mapping[int, int | bytes]) -> None:
        check_zmq(address)
        keys = None
        if access.key_file and access.monitor_key_file:
            keys = curve.key_pair(access.key_file), curve.public_key(access.monitor_key_file)
        elif access.key_file or access.monitor_key_file:
            raise InputError("CURVE needs two files: the sender's secret key and the monitor's public key")
        self.refusal = ""  # why the other end last turned the connection down, if it did
        self._context, self._address, self._keys = zmq.Context(), address, keys
        self._events: dict[zmq.Socket[bytes], zmq.Socket[bytes]] = {}  # by the socket that they are of
        self._connected: set[zmq.Socket[bytes]] = set()
        self.socket = self._connect(kind, options)
        # Only heartbeats show a pulled cable. They have a connection of their own: behind frames that wait
        # for a busy monitor they would time out, and ZeroMQ would drop those frames.
        self._connect(kind, {**_HEARTBEATS, zmq.LINGER: 0})

    def is_connected(self) -> bool:
        for socket, events in self._events.items():
            while events.poll(0):
                event = recv_monitor_message(events)["event"]
                succeeded = event == zmq.EVENT_HANDSHAKE_SUCCEEDED
                (self._connected.add if succeeded else self._connected.discard)(socket)
                self.refusal = "" if succeeded else _REFUSALS.get(event, self.refusal)
        return len(self._connected) == len(self._events)

    def close(self) -> None:
        self.is_connected()
        linger_ms = 2_000 if self._connected else 0
        for socket in self._events:
            socket.disable_monitor()
        self._context.destroy(linger_ms)

    def _connect(self, kind: int, options: Mapping[int, int | bytes]) -> zmq.Socket[bytes]:
        socket = self._context.socket(kind)
        for option in options.items():
            socket.setsockopt(*option)
        socket.ipv6 = "[" in self._address
        if self._keys:
            curve.connect_with(socket, *self._keys)
        self._events[socket] = socket.get_monitor_socket(
            zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | sum(_REFUSALS)
        )
        try:
            socket.connect(self._address)
        except zmq.ZMQError as error:
            self.close()
            raise InputError(f"cannot connect to {self._address}: {zmq.strerror(error.errno or 0)}") from None
        return socket


class MqttClient:
    def __init__(self, address: str, access: Access) -> None:
        self._broker, tls = parse_mqtt(address), mqtt_tls(address, access.ca_file)
        if access.password_file and not access.username:
            raise InputError("a password needs a user name")
        password = read_secret(access.password_file, MQTT_PASSWORD)
        self.refusal = ""
        self.largest_packet = _LARGEST_PACKET
        self._login, self._tls = (access.username, password or None), tls
        self._lock, self._closed = threading.Lock(), False

    def start(self, protocol: MQTTProtocolVersion = MQTTProtocolVersion.MQTTv5) -> None:
        """Only MQTT 5 tells of a refusal."""
        self.client = client = mqtt.Client(CallbackAPIVersion.VERSION2, protocol=protocol)
        client.on_connect = lambda _client, _data, _flags, reason, terms: self._note_answer(reason, terms)
        client.on_connect_fail = lambda *_: self._note_failure(sys.exception())
        if self._login[0]:
            client.username_pw_set(*self._login)
        if self._tls:
            client.tls_set_context(self._tls)
        client.reconnect_delay_set(min_delay=1, max_delay=2)
        self.prepare(client)
        client.connect_async(*self._broker, keepalive=15)
        client.loop_start()

    def prepare(self, client: mqtt.Client) -> None:
        """Set its other callbacks."""

    def note_connected(self) -> None:
        """On paho's thread."""

    def is_connected(self) -> bool:
        return self.client.is_connected()

    def close(self) -> None:
        with self._lock:
            self._closed, client = True, self.client
        self._stop(client)

    def _stop(self, client: mqtt.Client) -> None:
        client.disconnect()
        client.loop_stop()
        # paho closes its last sockets when it is freed, which a cycle through the callbacks would put off.
        client.on_connect = client.on_connect_fail = client.on_publish = client.on_disconnect = None
        client.on_message = client.on_subscribe = None

    def _note_answer(self, reason: ReasonCode, terms: object) -> None:
        self.largest_packet = getattr(terms, "MaximumPacketSize", _LARGEST_PACKET)
        self.refusal = str(reason) if reason.is_failure else ""
        if not reason.is_failure:
            self.note_connected()
        elif reason.value == _UNSUPPORTED_VERSION and self.client.protocol == MQTTProtocolVersion.MQTTv5:
            with self._lock:
                if not self._closed:
                    self._stop(self.client)
                    self.start(MQTTProtocolVersion.MQTTv311)

    def _note_failure(self, error: BaseException | None) -> None:
        is_certificate = isinstance(error, ssl.SSLCertVerificationError)
        self.refusal = f"its certificate: {getattr(error, 'verify_message', '')}" if is_certificate else ""
