"""Publishing to an MQTT topic in order, across reconnections.

paho keeps messages while the broker is away, and sends them once the broker has accepted a connection.
But it sends a new message as soon as there is a socket, which is earlier. So messages wait here meanwhile.
"""

import threading
from collections import deque
from collections.abc import Callable

import paho.mqtt.client as mqtt


class OrderedPublisher:
    """`send` is for one thread; paho's calls the three `note` methods."""

    client: mqtt.Client

    def __init__(self, topic: str) -> None:
        self._topic = topic
        self._waiting: deque[bytes] = deque()
        self._sent = self._handed_over = self._acknowledged = 0
        self._in_step = False
        self._handing_over = threading.Lock()

    def send(self, payload: bytes) -> Callable[[], bool]:
        """Return whether the broker has it. Brokers acknowledge in order."""
        self._sent = number = self._sent + 1
        self._waiting.append(payload)
        self._hand_over()
        return lambda: self._acknowledged >= number

    def note_connected(self) -> None:
        # What is unacknowledged is sent again only after this call; its first acknowledgement shows when.
        self._in_step = self._acknowledged == self._handed_over
        self._hand_over()

    def note_acknowledged(self) -> None:
        self._acknowledged += 1
        self._in_step = True
        self._hand_over()

    def note_disconnected(self) -> None:
        self._in_step = False

    def _hand_over(self) -> None:
        # paho's thread comes here with paho's own lock, so it must not wait. The holder looks again.
        while self._waiting and self._in_step and self._handing_over.acquire(blocking=False):
            try:
                if self._waiting:
                    self._handed_over += 1
                    self.client.publish(self._topic, self._waiting.popleft(), qos=1)
            finally:
                self._handing_over.release()
