"""An alert together with what people and the clock have made of it."""

from typing import Any

import msgspec

from streammon.alerts.alert import Alert
from streammon.alerts.life_cycle import AlertTracker


def with_details(alert: Alert, tracker: AlertTracker) -> dict[str, Any]:
    active = alert.id in tracker.active
    return {
        **msgspec.to_builtins(alert),
        "active": active,
        "latched": active and alert.ended_s is not None,
        "sounding": tracker.sounds(alert),
        "history": [event.described() for event in tracker.log.history(alert.id)],
    }


def listed(tracker: AlertTracker, stream: str | None, active: bool, limit: int) -> list[Alert]:
    """Newest first."""
    if not active:
        return tracker.log.newest(stream, limit)
    return [alert for alert in reversed(tracker.active.values()) if stream in (None, alert.stream)][:limit]
