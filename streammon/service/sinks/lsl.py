"""Alerts as a Lab Streaming Layer marker stream, for recording beside the signal."""

import socket

import msgspec

from streammon.alerts.alert import Alert
from streammon.ingest.lsl import load_pylsl


class LslMarkers:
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

    def measures(self, stream: str, message: bytes) -> None:
        """They are no markers."""
