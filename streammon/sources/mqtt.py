"""Frames, and bare numbers, from an MQTT broker."""

import math
from collections.abc import Iterator
from functools import partial

from streammon.config.tables import Config, MqttSettings, NumbersTopic
from streammon.errors import InputError
from streammon.network.connections import Connections
from streammon.sources.bare_numbers import decode_numbers
from streammon.sources.frame import SAMPLES_TOPIC, RejectedFrame, decode_frame
from streammon.sources.numbering import Numbering
from streammon.sources.source import Intake, Source

_SILENCE_S = 2.0


def open_sources(config: Config, connections: Connections) -> Iterator[Source]:
    settings, broker = config.mqtt, connections.mqtt
    if broker is None:
        if settings.numbers:
            raise InputError("mqtt.numbers needs a broker: set mqtt.url or pass --mqtt")
        return
    # A topic that two subscriptions cover may come twice.
    others = [each.topic for each in settings.numbers if not f"{each.topic}/".startswith(f"{SAMPLES_TOPIC}/")]
    yield lambda intake: broker.run(
        [f"{SAMPLES_TOPIC}/#", *others],
        TopicRouter(settings, intake).accept,
        partial(intake.note_problem, "mqtt"),
    )


class _BareTopic:
    """Numbers alone cannot show a loss. Only a silence can."""

    def __init__(self, settings: NumbersTopic, intake: Intake) -> None:
        self._topic, self._layout, self._intake = settings.topic, settings.layout(), intake
        self._numbering = Numbering(settings.stream, intake)
        self._heard_at = -math.inf

    def accept(self, payload: bytes) -> None:
        try:
            samples = decode_numbers(payload, len(self._layout.names))
        except RejectedFrame as error:
            self._intake.reject(RejectedFrame(error.reason, f"topic {self._topic}: {error}"))
            return
        heard_at, self._heard_at = self._heard_at, self._intake.clock()
        late_s = self._heard_at - heard_at - len(samples) / self._layout.rate
        self._numbering.accept(self._layout, samples, None if late_s > _SILENCE_S else 0)


class TopicRouter:
    def __init__(self, settings: MqttSettings, intake: Intake) -> None:
        self._settings, self._intake = settings, intake
        self._bare = {each.topic: _BareTopic(each, intake) for each in settings.numbers}

    def accept(self, topic: str, payload: bytes) -> None:
        if bare := self._bare.get(topic):
            bare.accept(payload)
            return
        try:
            frame = decode_frame(payload)
            if self._settings.stream_in_topic and topic != f"{SAMPLES_TOPIC}/{frame.stream}":
                raise RejectedFrame("topic", f"stream {frame.stream} came on the topic {topic!r}")
        except RejectedFrame as error:
            self._intake.reject(error)
        else:
            self._intake.accept_frame(frame)
