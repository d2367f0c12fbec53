"""The one collector, on a registry of its own."""

from collections.abc import Iterator, Mapping

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from streammon.service.metrics import alarms, streams
from streammon.service.metrics.families import by_key, single
from streammon.service.monitor import Monitor
from streammon.service.mqtt import MqttConnection


def make_registry(
    monitor: Monitor, mqtt: MqttConnection | None, refused: Mapping[str, int]
) -> CollectorRegistry:
    class MonitorCollector(Collector):
        def collect(self) -> Iterator[Metric]:
            for part in (*streams.PARTS, *alarms.PARTS):
                yield from part(monitor)
            yield by_key("access_refused_total", "Requests and connections turned away.", "reason", refused)
            if mqtt is not None:
                dropped = {"alerts": monitor.board.log.lost, "measures": mqtt.queue.dropped}
                yield single("mqtt_connected", "1 while the broker answers.", mqtt.connected)
                yield by_key("mqtt_dropped_total", "Messages that a full queue dropped.", "topic", dropped)

    registry = CollectorRegistry()
    registry.register(MonitorCollector())
    ProcessCollector(registry=registry)
    return registry
