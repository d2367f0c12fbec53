"""Where alerts and measures go. A sink must never block: it queues, or it drops and counts."""

from typing import Protocol

from streammon.alerts.alert import Alert


class Sink(Protocol):
    def alert(self, alert: Alert, state: str) -> None:
        """`state` is raised, updated or ended."""

    def measures(self, stream: str, message: bytes) -> None: ...
