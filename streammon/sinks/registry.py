"""Every sink. Each module's `open_sinks` yields what the configuration asks of it."""

from streammon.config.tables import Config
from streammon.network.connections import Connections
from streammon.sinks import alertmanager, lsl, mqtt, notify, webhook, zeromq
from streammon.sinks.sink import Sink
from streammon.storage.alert_log import AlertLog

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
