"""Alerts for Prometheus Alertmanager's API v2. One fires while its condition lasts or it is latched."""

import asyncio
import base64
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import msgspec

from streammon.alerts.alert import Alert, rfc3339
from streammon.alerts.event import Event, is_active
from streammon.config.monitor_settings import AlertmanagerSettings, Config
from streammon.monitor.sinks.outbox import Outbox, Refused, Undelivered, outboxes_for
from streammon.monitor.sinks.posting import post
from streammon.monitor.sinks.sink import Sink
from streammon.monitor.storage.alert_log import AlertLog
from streammon.transport.network.connections import Connections
from streammon.transport.network.credentials import ALERTMANAGER_PASSWORD, client_tls, read_secret

# Alertmanager resolves what is not repeated, and forgets its alerts when it restarts.
_REPEAT_S = 15.0
# It tells nobody of an alert that resolves within the route's group_wait, by default 30 s.
_SHORTEST_FIRING_S = 45.0
_CLOCK_TOLERANCE_S = 3.0


class _Firing(NamedTuple):
    alert: Alert
    since: float


def open_sinks(config: Config, _connections: Connections, log: AlertLog) -> Iterator[Sink]:
    for url, outbox in outboxes_for("alertmanager", config.alertmanager.urls, log):
        yield Alertmanager(url, config.alertmanager, outbox, log)


class Alertmanager(Sink):
    outbox: Outbox

    def __init__(self, url: str, settings: AlertmanagerSettings, outbox: Outbox, log: AlertLog) -> None:
        self._url = url.rstrip("/").removesuffix("/api/v2/alerts") + "/api/v2/alerts"
        self.outbox = outbox
        self._tls = client_tls(settings.ca_file)
        login = f"{settings.username}:{read_secret(settings.password_file, ALERTMANAGER_PASSWORD)}".encode()
        self._headers = (
            {"Authorization": f"Basic {base64.b64encode(login).decode()}"} if settings.username else {}
        )
        self._firing = {alert.id: _Firing(alert, time.time()) for alert in log.active()}
        self._ahead_s: float | None = None  # its clock, of this machine's
        self._one_at_a_time = asyncio.Lock()  # or a repeat could overtake the end of its alert

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.outbox.run(self._deliver))
            tasks.create_task(self._repeat())

    async def _deliver(self, event: Event) -> None:
        alert = event.alert
        assert alert is not None, "an outbox holds only the events of alerts"
        async with self._one_at_a_time:
            now = time.time()
            before = self._firing.get(alert.id)
            if before is None and event.action == "acknowledged" and not is_active(alert):
                return  # it was over already, and must not fire again
            since = before.since if before and before.alert.priority == alert.priority else now
            entries = [(alert, since, None if is_active(alert) else max(now, since + _SHORTEST_FIRING_S))]
            if before and before.alert.priority != alert.priority:  # to Alertmanager, another alert
                entries.append((*before, now))
            await self._post(entries)
            self._firing.pop(alert.id, None)
            if is_active(alert):
                self._firing[alert.id] = _Firing(alert, since)

    async def _repeat(self) -> None:
        while True:
            try:
                async with self._one_at_a_time:  # also with nothing firing, to learn early that it is down
                    await self._post([(*firing, None) for firing in self._firing.values()])
                if self.outbox.emptied.is_set():
                    self.outbox.note_success()
            except Undelivered as error:
                self.outbox.note_failure(str(error))
            await asyncio.sleep(_REPEAT_S)

    async def _post(self, entries: list[tuple[Alert, float, float | None]]) -> None:
        """It judges the times by its own clock, so they are given by that."""
        if entries and self._ahead_s is None:
            await self._post([])
        ahead_s = self._ahead_s or 0.0
        body = msgspec.json.encode(
            [_entry(a, since + ahead_s, until and until + ahead_s) for a, since, until in entries]
        )
        answer = await post(self._url, self._tls, body, self._headers)
        # The date is in whole seconds.
        found_s = 0.0 if answer.date is None else answer.date + 0.5 - time.time()
        self._ahead_s = found_s if abs(found_s - ahead_s) > _CLOCK_TOLERANCE_S else ahead_s
        try:
            answer.check(quote=True)
        except Refused as error:
            if not entries or self._ahead_s != ahead_s:
                raise Undelivered(str(error)) from None
            raise


def _entry(alert: Alert, since: float, until: float | None) -> dict[str, Any]:
    return {
        "labels": {
            "alertname": alert.kind,
            "stream": alert.stream,
            "priority": alert.priority,
            "alert_id": alert.id,
        },
        "annotations": {
            "summary": alert.summary,
            "channels": ", ".join(alert.channels),
            "onset": alert.time or "",
            "condition": "lasts" if alert.ended_s is None else "ended",
            "acknowledged": str(alert.acknowledged).lower(),
        },
        # Not the onset: the sender's clock may be wrong, and a replay's is years old.
        "startsAt": rfc3339(since),
        **({} if until is None else {"endsAt": rfc3339(until)}),
    }
