"""Every sink. Each module's `open_sinks` yields what the configuration asks of it."""

from streammon.config.monitor_settings import Config
from streammon.monitor.sinks import alertmanager, lsl, mqtt, notify, webhook, zeromq
from streammon.monitor.sinks.sink import Sink
from streammon.monitor.storage.alert_log import AlertLog
from streammon.transport.network.connections import Connections

SINKS = (
    zeromq.open_sinks,
    mqtt.open_sinks,
    lsl.open_sinks,
    webhook.open_sinks,
    alertmanager.open_sinks,
    notify.open_sinks,
)


def open_sinks(config: Config, connections: Connections, log: AlertLog) -> list[Sink]:
    return [sink for opener in SINKS for sink in opener(config, connections, log)]
