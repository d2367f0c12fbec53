"""Takes a stream's results to its state, the alert log and the sinks."""

import logging
from collections.abc import Callable, Iterable, Sequence
from itertools import zip_longest

from streammon.alerts.alert import Alert
from streammon.alerts.event import Event
from streammon.core.throttled_log import ThrottledLog
from streammon.monitor.beds.bed import LiveStream
from streammon.monitor.life_cycle import AlertTracker
from streammon.monitor.sinks.messages import measures_message
from streammon.monitor.sinks.sink import Sink
from streammon.monitor.storage.alert_log import AlertLog
from streammon.pipeline.results import Measurement


class Publisher:
    def __init__(
        self, alert_log: AlertLog, sinks: Sequence[Sink], log: ThrottledLog, clock: Callable[[], float]
    ) -> None:
        self.tracker = AlertTracker(alert_log, self._announce, clock)
        self.outboxes = [sink.outbox for sink in sinks if sink.outbox is not None]
        self.sinks = sinks
        self._log = log

    def alerts(self, stream: LiveStream, alerts: Iterable[Alert]) -> None:
        for alert in alerts:
            action = self.tracker.record(alert)
            stream.alert_counts[alert.kind] += action == "raised"
            if action in ("raised", "ended"):
                stream.checkpoints.hasten()

    def findings(self, stream: LiveStream, alerts: Sequence[Alert]) -> None:
        """Alerts about the signal, which is saved with them."""
        self.alerts(stream, alerts)
        if stream.recorder is not None and alerts:
            stream.recorder.note(alerts)

    def measurements(
        self, stream: LiveStream, measurements: Iterable[Measurement], encoded_channels: Iterable[bytes]
    ) -> None:
        for measurement, channels in zip_longest(measurements, encoded_channels):
            stream.note_measurement(measurement)
            self._send(stream, measurement, channels)

    def unsent_tests(self, stream: LiveStream) -> None:
        """Test results ride on the next measures. Where none follow, the last are sent again."""
        if stream.surrogate_queue.unsent and stream.last_measurement:
            self._send(stream, stream.last_measurement)

    def _announce(self, event: Event) -> None:
        if failure := self.tracker.log.failure:
            self._log.log(logging.ERROR, "alert log", f"alerts are sent but not kept yet: {failure}")
        if (alert := event.alert) is not None:
            for outbox in self.outboxes:
                outbox.wake()
            self._to_each_sink(lambda sink: sink.alert(alert, event.action))

    def _send(self, stream: LiveStream, measurement: Measurement, channels: bytes | None = None) -> None:
        message = measures_message(stream.name, measurement, stream.surrogate_queue.unsent, channels)
        stream.surrogate_queue.unsent = []
        self._to_each_sink(lambda sink: sink.measures(stream.name, message))

    def _to_each_sink(self, send: Callable[[Sink], None]) -> None:
        for sink in self.sinks:
            try:
                send(sink)
            except Exception as error:
                self._log.log(logging.ERROR, "sink", f"{type(sink).__name__} failed", error)
