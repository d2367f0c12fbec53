"""What a sink is."""

from streammon.alerts.alert import Alert
from streammon.monitor.sinks.outbox import Outbox


class Sink:
    """It overrides what it needs. `alert` and `measures` are called at once, and must never block.

    A durable sink has an `outbox` instead of `alert`, and works it off in `run`.
    """

    outbox: Outbox | None = None

    def alert(self, alert: Alert, state: str) -> None:
        """`state` is raised, updated, ended, acknowledged or reminder."""

    def measures(self, stream: str, message: bytes) -> None:
        """`message` is JSON."""

    async def run(self) -> None:
        """On the event loop, until it is cancelled."""
