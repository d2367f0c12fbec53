"""A sender's frames, over ZeroMQ or MQTT."""

from collections import deque
from collections.abc import Callable
from typing import Protocol

import paho.mqtt.client as mqtt
import zmq
from paho.mqtt.reasoncodes import ReasonCode

from streammon.transport.client.connections import Access, MqttClient, ZmqClient, check_access
from streammon.transport.client.mqtt_order import OrderedPublisher
from streammon.transport.frame import SAMPLES_TOPIC, decode_frame, encode_frame

_PACKET_HEADER = 16  # bytes besides the topic


class Link(Protocol):
    refusal: str
    denials: deque[str]  # of frames, the latest

    def send(self, payload: bytes) -> Callable[[], bool]:
        """Queue a frame without blocking. The result says whether the frame has left."""

    def is_connected(self) -> bool: ...

    def close(self) -> None: ...


def open_link(address: str, stream: str, access: Access) -> Link:
    check_access(address, access)
    return MqttLink(address, stream, access) if address.startswith("mqtt") else ZmqLink(address, access)


class ZmqLink(ZmqClient):
    def __init__(self, address: str, access: Access) -> None:
        super().__init__(zmq.PUSH, address, access, {zmq.SNDHWM: 0})  # the sender bounds the queue itself
        self.denials: deque[str] = deque(maxlen=1)
        self.socket.copy_threshold = 0  # a copied message cannot be tracked

    def send(self, payload: bytes) -> Callable[[], bool]:
        self.is_connected()  # unread events would pile up, and at last stall ZeroMQ
        tracker = self.socket.send(payload, zmq.NOBLOCK, copy=False, track=True)
        return lambda: tracker is None or tracker.done


class MqttLink(MqttClient):
    def __init__(self, address: str, stream: str, access: Access) -> None:
        super().__init__(address, access)
        self.denials: deque[str] = deque(maxlen=1)
        self._topic = f"{SAMPLES_TOPIC}/{stream}"
        self._publisher = OrderedPublisher(self._topic, self._cut_to_size)
        self.start()

    def prepare(self, client: mqtt.Client) -> None:
        self._publisher.client = client
        client.on_publish = lambda _client, _data, _id, reason, _: self._note_acknowledged(reason)
        client.on_disconnect = lambda *_: self._publisher.note_disconnected()

    def _cut_to_size(self, payload: bytes) -> list[bytes]:
        if len(payload) + len(self._topic) + _PACKET_HEADER <= self.largest_packet:
            return [payload]
        frame = decode_frame(payload)
        if not (half := len(frame.samples) // 2):
            self.denials.append(f"the broker takes packets of {self.largest_packet} bytes, too few for a row")
            return [payload]
        later = None if frame.time is None else frame.time + half / frame.layout.rate
        halves = (
            frame._replace(samples=frame.samples[:half]),
            frame._replace(samples=frame.samples[half:], position=frame.position + half, time=later),
        )
        return [message for each in halves for message in self._cut_to_size(encode_frame(each))]

    def _note_acknowledged(self, reason: ReasonCode) -> None:
        if reason.is_failure:
            self.denials.append(f"the broker refused a frame on {self._topic}: {reason}")
        self._publisher.note_acknowledged()

    def send(self, payload: bytes) -> Callable[[], bool]:
        return self._publisher.send(payload)

    def note_connected(self) -> None:
        self._publisher.note_connected()
