"""All the metrics, as the text that Prometheus reads."""

from collections.abc import Mapping

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest

from streammon.monitor.monitor import Monitor
from streammon.monitor.web.metrics import alarms, streams
from streammon.monitor.web.metrics.families import by_key

_PROCESS = CollectorRegistry()
ProcessCollector(registry=_PROCESS)


def exposition(monitor: Monitor, refused: Mapping[str, int]) -> bytes:
    families = [family for part in (*streams.PARTS, *alarms.PARTS) for family in part(monitor)]
    families.append(
        by_key("access_refused_total", "Requests and connections turned away.", "reason", refused)
    )
    return "".join(families).encode() + generate_latest(_PROCESS)
