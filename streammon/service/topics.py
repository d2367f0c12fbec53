"""What an MQTT message means, by its topic."""

import math

from streammon.config.tables import NumbersTopic
from streammon.ingest.frame import RejectedFrame, decode_frame
from streammon.ingest.links import SAMPLES_TOPIC
from streammon.ingest.numbers import decode_numbers
from streammon.service.monitor import Monitor
from streammon.service.numbering import Numbering

_SILENCE_S = 2.0


class _BareTopic:
    """Numbers alone cannot show a loss. Only a silence can."""

    def __init__(self, settings: NumbersTopic, monitor: Monitor) -> None:
        self._topic, self._layout, self._monitor = settings.topic, settings.layout(), monitor
        self._numbering = Numbering(settings.stream, monitor)
        self._heard_at = -math.inf

    def accept(self, payload: bytes) -> None:
        try:
            samples = decode_numbers(payload, len(self._layout.names))
        except RejectedFrame as error:
            self._monitor.reject(RejectedFrame(error.reason, f"topic {self._topic}: {error}"))
            return
        heard_at, self._heard_at = self._heard_at, self._monitor.clock()
        late_s = self._heard_at - heard_at - len(samples) / self._layout.rate
        self._numbering.accept(self._layout, samples, None if late_s > _SILENCE_S else 0)


class TopicRouter:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._bare = {each.topic: _BareTopic(each, monitor) for each in monitor.config.mqtt.numbers}

    def accept(self, topic: str, payload: bytes) -> None:
        if bare := self._bare.get(topic):
            bare.accept(payload)
            return
        try:
            frame = decode_frame(payload)
            if self._monitor.config.mqtt.stream_in_topic and topic != f"{SAMPLES_TOPIC}/{frame.stream}":
                raise RejectedFrame("topic", f"stream {frame.stream} came on the topic {topic!r}")
        except RejectedFrame as error:
            self._monitor.reject(error)
        else:
            self._monitor.accept_frame(frame)
