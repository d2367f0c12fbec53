"""Frames, and bare numbers, from an MQTT broker."""

import asyncio
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from streammon.config.monitor_settings import Config, MqttSettings, NumbersTopic
from streammon.core.arrays import Samples
from streammon.core.errors import InputError
from streammon.transport.frame import SAMPLES_TOPIC, RejectedFrame, decode_frame
from streammon.transport.network.connections import Connections
from streammon.transport.sources.bare_numbers import decode_numbers
from streammon.transport.sources.numbering import Numbering
from streammon.transport.sources.source import Intake, Source

_SILENCE_S = 2.0
_BACKLOG_S = 0.25  # a broker sends what it has stored without a pause of this length


def open_sources(config: Config, connections: Connections) -> Iterator[Source]:
    settings, broker = config.mqtt, connections.mqtt
    if broker is None:
        if settings.numbers:
            raise InputError("mqtt.numbers needs a broker: set mqtt.url or pass --mqtt")
        return
    # A topic that two subscriptions cover may come twice.
    others = [each.topic for each in settings.numbers if not f"{each.topic}/".startswith(f"{SAMPLES_TOPIC}/")]
    yield lambda intake: broker.run(
        [f"{SAMPLES_TOPIC}/#", *others], TopicRouter(settings, intake).accept, partial(_note_denial, intake)
    )


def _note_denial(intake: Intake, denial: str) -> None:
    intake.note_problem("mqtt", denial)
    intake.note_awaited("mqtt", denial)


class _BareTopic:
    """Numbers alone cannot show a loss. Only a silence can."""

    def __init__(self, settings: NumbersTopic, intake: Intake, is_stored: bool) -> None:
        """With `is_stored`, the broker keeps the messages while the monitor is away."""
        self._topic, self._layout, self._intake = settings.topic, settings.layout(), intake
        self._numbering = Numbering(settings.stream, intake, settings.kind is None)
        self._heard_at, self._is_stored = -math.inf, is_stored
        self._backlog: list[Samples] = []

    def accept(self, payload: bytes) -> None:
        try:
            samples = decode_numbers(payload, len(self._layout.names))
        except RejectedFrame as error:
            self._intake.reject(RejectedFrame(error.reason, f"topic {self._topic}: {error}"))
            return
        heard_at, self._heard_at = self._heard_at, self._intake.clock()
        late_s = self._heard_at - heard_at - len(samples) / self._layout.rate
        if self._backlog or (self._is_stored and late_s > _SILENCE_S):
            self._backlog.append(samples)
            if len(self._backlog) == 1:
                asyncio.get_running_loop().call_later(_BACKLOG_S, self._release, 0)
        else:
            self._numbering.accept(self._layout, samples, None if late_s > _SILENCE_S else 0)

    def _release(self, rows_before: int) -> None:
        """Only the part of a break that the stored rows do not fill is a gap."""
        rows, rate = sum(map(len, self._backlog)), self._layout.rate
        has_gap = self._numbering.unfilled_s(rate, rows) > _SILENCE_S
        if has_gap and rows - rows_before > 4 * _BACKLOG_S * rate:  # they still come faster than real time
            asyncio.get_running_loop().call_later(_BACKLOG_S, self._release, rows)
        else:
            backlog, self._backlog = self._backlog, []
            self._numbering.accept(self._layout, np.concatenate(backlog), None if has_gap else 0)


class TopicRouter:
    def __init__(self, settings: MqttSettings, intake: Intake) -> None:
        self._settings, self._intake = settings, intake
        self._bare = {
            each.topic: _BareTopic(each, intake, bool(settings.session)) for each in settings.numbers
        }

    def accept(self, topic: str, payload: bytes, is_retained: bool = False) -> None:
        if is_retained:
            self._intake.reject(RejectedFrame("retained", f"the broker had kept a message on {topic!r}"))
            return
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
