"""Takes a stream's results to its state, the alert log and the sinks."""

import logging
import sqlite3
from collections.abc import Iterable, Sequence

from streammon.alerts.alert import Alert
from streammon.alerts.log import AlertLog
from streammon.pipeline.results import Measurement
from streammon.service.live_stream import LiveStream
from streammon.service.messages import measures_message
from streammon.service.sinks import Sink
from streammon.service.throttle import ThrottledLog


class Publisher:
    def __init__(self, alert_log: AlertLog, sinks: Sequence[Sink], log: ThrottledLog) -> None:
        self._alert_log = alert_log
        self._sinks = sinks
        self._log = log

    def alerts(self, stream: LiveStream, alerts: Iterable[Alert]) -> None:
        for alert in alerts:
            state = stream.note_alert(alert)
            try:
                self._alert_log.record(alert)
            except sqlite3.Error as error:
                self._log.log(logging.ERROR, "alert log", f"alert {alert.id} is sent but not kept: {error}")
            for sink in self._sinks:
                sink.alert(alert, state)

    def measurements(self, stream: LiveStream, measurements: Iterable[Measurement]) -> None:
        for measurement in measurements:
            stream.note_measurement(measurement)
            self._send(stream, measurement)

    def unsent_tests(self, stream: LiveStream) -> None:
        """Test results ride on the next measures. Where none follow, the last are sent again."""
        if stream.slow_lane.unsent and stream.last_measurement:
            self._send(stream, stream.last_measurement)

    def _send(self, stream: LiveStream, measurement: Measurement) -> None:
        message = measures_message(stream.name, measurement, stream.slow_lane.unsent)
        stream.slow_lane.unsent = []
        for sink in self._sinks:
            sink.measures(stream.name, message)
