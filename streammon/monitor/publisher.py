"""Takes alerts and measures to the sinks. An alert goes once the log has it, or the disk has proved slow."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Sequence

from streammon.alerts.alert import Alert
from streammon.alerts.event import Event
from streammon.core.throttled_log import ThrottledLog
from streammon.monitor.beds.chart import Chart
from streammon.monitor.sinks.messages import Encoded, measures_message
from streammon.monitor.sinks.sink import Sink
from streammon.monitor.storage.alert_log_writer import AlertLogWriter


class Publisher:
    def __init__(self, writer: AlertLogWriter, sinks: Sequence[Sink], log: ThrottledLog) -> None:
        self.sinks, self.outboxes = sinks, [sink.outbox for sink in sinks if sink.outbox is not None]
        self._writer, self._log = writer, log
        self._unsent: deque[tuple[Alert, str]] = deque()
        self._filled = asyncio.Event()

    def announce(self, event: Event) -> None:
        if event.alert is not None:
            self._unsent.append((event.alert, event.action))
            self._filled.set()

    async def run(self) -> None:
        while True:
            await self._filled.wait()
            await self.send_alerts()

    async def send_alerts(self) -> None:
        if not self._unsent:
            return
        await self._writer.committed()
        if self._writer.failure:
            self._log.log(
                logging.ERROR, "alert log", f"alerts are sent but not kept yet: {self._writer.failure}"
            )
        self._filled.clear()
        while self._unsent:
            self._send_alert(*self._unsent.popleft())
        for outbox in self.outboxes:
            outbox.wake()

    async def measurements(self, chart: Chart, published: Sequence[Encoded]) -> None:
        """After the alerts that they raised."""
        await self.send_alerts()
        for each in published:
            chart.last_published = each
            self._send_measures(chart, each)

    def unsent_tests(self, chart: Chart) -> None:
        """Test results ride on the next measures. Where none follow, the last are sent again."""
        if chart.tests.unsent and chart.last_published:
            self._send_measures(chart, chart.last_published)

    def _send_alert(self, alert: Alert, action: str) -> None:
        self._to_each_sink(lambda sink: sink.alert(alert, action))

    def _send_measures(self, chart: Chart, published: Encoded) -> None:
        message = measures_message(chart.stay.stream, published, chart.tests.take_unsent())
        self._to_each_sink(lambda sink: sink.measures(chart.stay.stream, message))

    def _to_each_sink(self, send: Callable[[Sink], None]) -> None:
        for sink in self.sinks:
            try:
                send(sink)
            except Exception as error:
                self._log.log(logging.ERROR, "sink", f"{type(sink).__name__} failed", error)
