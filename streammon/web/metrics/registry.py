"""The one collector, on a registry of its own."""

from collections.abc import Iterator, Mapping

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from streammon.monitor.monitor import Monitor
from streammon.web.metrics import alarms, streams
from streammon.web.metrics.families import by_key


def make_registry(monitor: Monitor, refused: Mapping[str, int]) -> CollectorRegistry:
    class MonitorCollector(Collector):
        def collect(self) -> Iterator[Metric]:
            for part in (*streams.PARTS, *alarms.PARTS):
                yield from part(monitor)
            yield by_key("access_refused_total", "Requests and connections turned away.", "reason", refused)

    registry = CollectorRegistry()
    registry.register(MonitorCollector())
    ProcessCollector(registry=registry)
    return registry
