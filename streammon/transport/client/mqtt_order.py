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

    def __init__(self, topic: str, split: Callable[[bytes], list[bytes]] = lambda payload: [payload]) -> None:
        """`split` cuts a payload to the size that the broker takes, which is known only once it answers."""
        self._topic, self._split = topic, split
        self._last_messages: deque[int] = deque()  # of each payload that the broker has yet to acknowledge
        self._done = 0
        self._waiting: deque[bytes] = deque()
        self._sent = self._handed_over = self._acknowledged = 0
        self._in_step = False
        self._handing_over = threading.Lock()

    def send(self, payload: bytes) -> Callable[[], bool]:
        """Return whether the broker has it. Brokers acknowledge in order."""
        self._sent = number = self._sent + 1
        self._waiting.append(payload)
        self._hand_over()
        return lambda: self._done >= number

    def note_connected(self) -> None:
        # What is unacknowledged is sent again only after this call; its first acknowledgement shows when.
        self._in_step = self._acknowledged == self._handed_over
        self._hand_over()

    def note_acknowledged(self) -> None:
        self._acknowledged += 1
        while self._last_messages and self._last_messages[0] <= self._acknowledged:
            self._last_messages.popleft()
            self._done += 1
        self._in_step = True
        self._hand_over()

    def note_disconnected(self) -> None:
        self._in_step = False

    def _hand_over(self) -> None:
        # paho's thread comes here with paho's own lock, so it must not wait. The holder looks again.
        while self._waiting and self._in_step and self._handing_over.acquire(blocking=False):
            try:
                if self._waiting:
                    messages = self._split(self._waiting.popleft())
                    self._handed_over += len(messages)
                    self._last_messages.append(self._handed_over)
                    for message in messages:
                        self.client.publish(self._topic, message, qos=1)
            finally:
                self._handing_over.release()
