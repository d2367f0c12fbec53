"""Where alerts and measures go. A `Sink` hears of them at once, and must never block.

A durable sink reads alerts from the log instead, through an `Outbox`.
"""

from typing import Protocol

from streammon.alerts.alert import Alert


class Sink(Protocol):
    def alert(self, alert: Alert, state: str) -> None:
        """`state` is raised, updated, ended, acknowledged or reminder."""

    def measures(self, stream: str, message: bytes) -> None: ...
