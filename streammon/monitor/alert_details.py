"""An alert together with what people and the clock have made of it."""

import sys
from typing import TYPE_CHECKING, Any

import msgspec

from streammon.alerts.alert import Alert
from streammon.monitor.life_cycle import AlertTracker

if TYPE_CHECKING:
    from streammon.monitor.storage.alert_search import Search


def with_details(alert: Alert, tracker: AlertTracker) -> dict[str, Any]:
    active, (stay, offset_s) = alert.id in tracker.active, tracker.log.stay_of(alert.id) or ("", 0.0)
    return {
        **msgspec.to_builtins(alert),
        "stay": stay or None,
        "stay_offset_s": offset_s,
        "active": active,
        "latched": active and alert.ended_s is not None,
        "sounding": tracker.sounds(alert),
        "history": [event.described() for event in tracker.log.history(alert.id)],
    }


def listed(
    tracker: AlertTracker, stream: str | None, active: bool, limit: int, search: "Search | None" = None
) -> list[Alert]:
    """Newest first."""
    if not active:
        return tracker.log.newest(stream, limit, search)
    alerts = [alert for alert in reversed(tracker.active.values()) if stream in (None, alert.stream)]
    if search and any(search):
        found = {alert.id for alert in tracker.log.newest(stream, sys.maxsize, search)}
        alerts = [alert for alert in alerts if alert.id in found]
    return alerts[:limit]
