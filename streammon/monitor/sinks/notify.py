"""A message to a person for each alarm that begins to sound, and to another if nobody acknowledges it."""

import asyncio
import socket
from collections.abc import Iterator
from fnmatch import fnmatchcase

from streammon.alerts.alert import PRIORITIES, Alert
from streammon.alerts.event import Event, is_active
from streammon.config.monitor_settings import Config, NotifySettings
from streammon.monitor.sinks.apprise_addresses import Address, addresses_of
from streammon.monitor.sinks.notification_text import title_and_body
from streammon.monitor.sinks.outbox import NotYet, Outbox, Passed, Undelivered
from streammon.monitor.sinks.sink import Sink
from streammon.monitor.storage.alert_log import AlertLog
from streammon.transport.network.connections import Connections


def open_sinks(config: Config, connections: Connections, log: AlertLog) -> Iterator[Sink]:
    settings, link = config.notify, config.notify.link or connections.http_url
    for anywhere in ("//0.0.0.0:", "//[::]:"):
        link = link.replace(anywhere, f"//{socket.gethostname()}:")
    first, escalation = addresses_of(settings)
    yield from (Notifier(address, settings, link, log, None) for address in first)
    yield from (Notifier(address, settings, link, log, settings.escalate_after_s) for address in escalation)


class Notifier(Sink):
    """It decides from the log alone, so a restart neither repeats nor loses a message."""

    outbox: Outbox

    def __init__(
        self, address: Address, settings: NotifySettings, link: str, log: AlertLog, after_s: float | None
    ) -> None:
        self.outbox = Outbox(address.name, log)
        self._address, self._settings, self._link, self._log, self._after_s = (
            address,
            settings,
            link,
            log,
            after_s,
        )

    async def run(self) -> None:
        await self.outbox.run(self._deliver)

    async def _deliver(self, event: Event) -> None:
        alert = event.alert
        if alert is None or not (self._is_wanted(alert) and self._begins_to_sound(event, alert)):
            raise Passed
        if self._after_s is not None or event.silenced_until:
            alert = self._once_due(event, alert)
        stay = self._log.stays.all.get(event.stay) if self._settings.include_label else None
        unheeded_s = None if self._after_s is None else self._log.clock() - event.at
        title, body = title_and_body(alert, self._link, stay.label if stay else "", unheeded_s)
        if failure := await asyncio.to_thread(self._address.send, title, body, alert.priority):
            raise Undelivered(failure)

    def _is_wanted(self, alert: Alert) -> bool:
        settings = self._settings
        # It could tell of its own failure only once that is over.
        is_about_itself = alert.kind == "delivery_failed" and alert.evidence[0].channel == self.outbox.name
        return (
            alert.priority in settings.priorities
            and alert.kind in (settings.kinds or [alert.kind])
            and any(fnmatchcase(alert.stream, pattern) for pattern in settings.streams)
            and not (alert.acknowledged or is_about_itself)
        )

    def _begins_to_sound(self, event: Event, alert: Alert) -> bool:
        """Also again, after it got worse or its acknowledgement was withdrawn."""
        if event.action != "updated":
            return event.action == "raised"
        earlier = [each.alert for each in self._log.history(alert.id) if each.number < event.number]
        if not earlier or (before := earlier[-1]) is None:
            return True
        rose = PRIORITIES.index(alert.priority) > PRIORITIES.index(before.priority)
        return before.acknowledged or rose or (alert.escalated and not before.escalated)

    def _once_due(self, event: Event, alert: Alert) -> Alert:
        """Its latest state, if it still sounds after the wait and after any silence."""
        latest = self._log.find(alert.id) or alert
        later = (each for each in self._log.history(alert.id) if each.number > event.number)
        if not is_active(latest) or any(each.action == "acknowledged" for each in later):
            raise Passed
        now = self._log.clock()
        if now < event.at + (self._after_s or 0) or now < self._log.silenced_until.get(alert.stream, 0):
            raise NotYet
        return latest
