"""Alerts as a Lab Streaming Layer marker stream, for recording beside the signal."""

import socket
from collections.abc import Iterator

import msgspec

from streammon.alerts.alert import Alert
from streammon.config.monitor_settings import Config
from streammon.monitor.sinks.sink import Sink
from streammon.monitor.storage.alert_log import AlertLog
from streammon.transport.network.connections import Connections
from streammon.transport.network.lsl import load_pylsl


def open_sinks(config: Config, _connections: Connections, _log: AlertLog) -> Iterator[Sink]:
    if config.lsl.inlets and config.lsl.markers:
        yield LslMarkers(config.lsl.markers)


class LslMarkers(Sink):
    def __init__(self, name: str) -> None:
        lsl = load_pylsl()
        source_id = f"{name}@{socket.gethostname()}"  # with one, an inlet finds it again after a restart
        self._outlet = lsl.StreamOutlet(
            lsl.StreamInfo(name, "Markers", 1, lsl.IRREGULAR_RATE, lsl.cf_string, source_id)
        )

    def alert(self, alert: Alert, state: str) -> None:
        self._outlet.push_sample(
            [msgspec.json.encode({"state": state, **msgspec.to_builtins(alert)}).decode()]
        )
