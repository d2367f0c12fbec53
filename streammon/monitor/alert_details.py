"""An alert together with what people and the clock have made of it."""

import sys
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import msgspec

from streammon.alerts.alert import Alert
from streammon.alerts.event import Entry
from streammon.monitor.life_cycle import AlertTracker
from streammon.monitor.storage.alert_queries import Search, events_of_alerts, newest_alerts, stays_of_alerts


async def with_details(alerts: Sequence[Alert], tracker: AlertTracker) -> list[dict[str, Any]]:
    ids, histories = [alert.id for alert in alerts], defaultdict[str, list[Entry]](list)
    for event in await events_of_alerts(tracker.log, ids):
        histories[event.alert.id if event.alert else ""].append(event.described())
    stays = await stays_of_alerts(tracker.log, ids)
    return [
        {
            **msgspec.to_builtins(alert),
            "stay": stay or None,
            "stay_offset_s": offset_s,
            "active": alert.id in tracker.active,
            "latched": alert.id in tracker.active and alert.ended_s is not None,
            "sounding": tracker.sounds(alert),
            "history": histories[alert.id],
        }
        for alert in alerts
        for stay, offset_s in [stays.get(alert.id, ("", 0.0))]
    ]


async def listed(
    tracker: AlertTracker, stream: str | None, active: bool, limit: int, search: Search | None = None
) -> list[Alert]:
    """Newest first."""
    if not active:
        return await newest_alerts(tracker.log, stream, limit, search)
    alerts = [alert for alert in reversed(tracker.active.values()) if stream in (None, alert.stream)]
    if search and any(search):
        found = {alert.id for alert in await newest_alerts(tracker.log, stream, sys.maxsize, search)}
        alerts = [alert for alert in alerts if alert.id in found]
    return alerts[:limit]
