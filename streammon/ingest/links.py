"""A sender's connection, over ZeroMQ or MQTT. Both reconnect by themselves."""

from collections.abc import Callable
from typing import Protocol

import paho.mqtt.client as mqtt
import zmq
import zmq.utils.garbage  # tracks messages; loaded first so that it stops last at exit
from paho.mqtt.enums import CallbackAPIVersion
from zmq.utils.monitor import recv_monitor_message

from streammon.addresses import check_zmq, parse_mqtt
from streammon.errors import InputError

SAMPLES_TOPIC = "streammon/samples"


class Link(Protocol):
    def send(self, payload: bytes) -> Callable[[], bool]:
        """Queue a frame without blocking. Call the result until it says, once, that the frame has left."""

    def is_connected(self) -> bool: ...

    def close(self) -> None: ...


def open_link(address: str, stream: str) -> Link:
    return MqttLink(address, stream) if address.startswith("mqtt") else ZmqLink(address)


class ZmqLink:
    def __init__(self, address: str) -> None:
        check_zmq(address)
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.PUSH)
        self._socket.sndhwm = 0  # the sender bounds the queue itself
        self._socket.copy_threshold = 0  # a copied message cannot be tracked
        self._socket.ipv6 = "[" in address
        self._events = self._socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED)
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
            self._connected = recv_monitor_message(self._events)["event"] == zmq.EVENT_HANDSHAKE_SUCCEEDED
        return self._connected

    def close(self) -> None:
        linger_ms = 2_000 if self.is_connected() else 0
        self._socket.disable_monitor()
        self._context.destroy(linger_ms)


class MqttLink:
    def __init__(self, address: str, stream: str) -> None:
        broker = parse_mqtt(address)
        self._topic = f"{SAMPLES_TOPIC}/{stream}"
        acknowledged: set[int] = set()
        self._acknowledged = acknowledged
        self._client = mqtt.Client(CallbackAPIVersion.VERSION2)
        self._client.on_publish = lambda _client, _data, mid, *_: acknowledged.add(mid)
        self._client.reconnect_delay_set(min_delay=1, max_delay=2)
        self._client.connect_async(*broker, keepalive=15)
        self._client.loop_start()

    def send(self, payload: bytes) -> Callable[[], bool]:
        # paho queues a message while disconnected, but its own receipt then raises for ever after.
        mid = self._client.publish(self._topic, payload, qos=1).mid

        def has_left() -> bool:
            left = mid in self._acknowledged
            if left:
                self._acknowledged.remove(mid)  # the numbers come round again
            return left

        return has_left

    def is_connected(self) -> bool:
        return self._client.is_connected()

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()
