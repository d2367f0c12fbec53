"""A client's connection, over ZeroMQ or MQTT. Both reconnect by themselves."""

import ssl
import sys
from collections.abc import Mapping
from typing import NamedTuple

import paho.mqtt.client as mqtt
import zmq
import zmq.utils.garbage  # tracks messages; loaded first so that it stops last at exit
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode
from zmq.utils.monitor import recv_monitor_message

from streammon.addresses import check_zmq, parse_mqtt
from streammon.errors import InputError
from streammon.network import curve
from streammon.network.credentials import MQTT_PASSWORD, File, mqtt_tls, read_secret

_REFUSALS: dict[int, str] = {
    zmq.EVENT_HANDSHAKE_FAILED_AUTH: "this sender's key is not on its list",
    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL: "only one end uses keys",
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL: "the handshake failed; check the keys and the port",
}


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
        self._context = zmq.Context()
        self.socket = self._context.socket(kind)
        for option in options.items():
            self.socket.setsockopt(*option)
        self.socket.ipv6 = "[" in address
        if keys:
            curve.connect_with(self.socket, *keys)
        self._events = self.socket.get_monitor_socket(
            zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | sum(_REFUSALS)
        )
        self._connected = False
        try:
            self.socket.connect(address)
        except zmq.ZMQError as error:
            self.close()
            raise InputError(f"cannot connect to {address}: {zmq.strerror(error.errno or 0)}") from None

    def is_connected(self) -> bool:
        while self._events.poll(0):
            event = recv_monitor_message(self._events)["event"]
            self._connected = event == zmq.EVENT_HANDSHAKE_SUCCEEDED
            self.refusal = "" if self._connected else _REFUSALS.get(event, self.refusal)
        return self._connected

    def close(self) -> None:
        linger_ms = 2_000 if self.is_connected() else 0
        self.socket.disable_monitor()
        self._context.destroy(linger_ms)


class MqttClient:
    def __init__(self, address: str, access: Access) -> None:
        self._broker, tls = parse_mqtt(address), mqtt_tls(address, access.ca_file)
        if access.password_file and not access.username:
            raise InputError("a password needs a user name")
        password = read_secret(access.password_file, MQTT_PASSWORD)
        self.refusal = ""
        self.client = mqtt.Client(CallbackAPIVersion.VERSION2)
        self.client.on_connect = lambda _client, _data, _flags, reason, _: self._note_answer(reason)
        self.client.on_connect_fail = lambda *_: self._note_failure(sys.exception())
        if access.username:
            self.client.username_pw_set(access.username, password or None)
        if tls:
            self.client.tls_set_context(tls)
        self.client.reconnect_delay_set(min_delay=1, max_delay=2)

    def start(self) -> None:
        self.client.connect_async(*self._broker, keepalive=15)
        self.client.loop_start()

    def note_connected(self) -> None:
        """On paho's thread."""

    def is_connected(self) -> bool:
        return self.client.is_connected()

    def close(self) -> None:
        client = self.client
        client.disconnect()
        client.loop_stop()
        # paho closes its last sockets when it is freed, which a cycle through the callbacks would put off.
        client.on_connect = client.on_connect_fail = client.on_publish = client.on_disconnect = None
        client.on_message = client.on_subscribe = None

    def _note_answer(self, reason: ReasonCode) -> None:
        self.refusal = str(reason) if reason.is_failure else ""
        if not reason.is_failure:
            self.note_connected()

    def _note_failure(self, error: BaseException | None) -> None:
        is_certificate = isinstance(error, ssl.SSLCertVerificationError)
        self.refusal = f"its certificate: {getattr(error, 'verify_message', '')}" if is_certificate else ""
