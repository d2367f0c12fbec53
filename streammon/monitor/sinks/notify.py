"""A message to a person for each alarm that begins to sound, repeated until somebody acknowledges it."""

import asyncio
import socket
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatchcase

from streammon.alerts.alert import PRIORITIES, Alert
from streammon.alerts.event import Event, is_active
from streammon.config.monitor_settings import Config
from streammon.monitor.sinks.apprise_addresses import Address, addresses_of
from streammon.monitor.sinks.notification_text import time_of_day, title_and_body
from streammon.monitor.sinks.outbox import NotYet, Outbox, Passed
from streammon.monitor.sinks.repeats import Repeats
from streammon.monitor.sinks.sink import Sink
from streammon.monitor.storage.alert_log import AlertLog
from streammon.transport.network.connections import Connections


def open_sinks(config: Config, connections: Connections, log: AlertLog) -> Iterator[Sink]:
    first, escalation = addresses_of(config.notify)
    link, sharing = link_for(config, connections.http_url), Counter(a.service for a in first + escalation)
    for addresses, after_s in ((first, None), (escalation, config.notify.escalate_after_s)):
        for address in addresses:
            repeats = Repeats(config.alarms.remind_s, 1 / sharing[address.service])
            yield Notifier(address, config, link, log, repeats, after_s)


def link_for(config: Config, http_url: str) -> str:
    """The dashboard's address, by a name that the monitor answers to."""
    link, host = config.notify.link or http_url, (*config.http.hosts, socket.gethostname())[0]
    for anywhere in ("//0.0.0.0:", "//[::]:"):
        link = link.replace(anywhere, f"//{host.partition(':')[0]}:")
    return link


class Notifier(Sink):
    """It decides on first messages from the log alone, so a restart neither repeats nor loses one."""

    outbox: Outbox

    def __init__(
        self,
        address: Address,
        config: Config,
        link: str,
        log: AlertLog,
        repeats: Repeats,
        after_s: float | None,
    ) -> None:
        """With `after_s`, it is told only of what nobody has acknowledged for so long."""
        self.outbox = Outbox(address.name, log)
        self._address, self._settings, self._link = address, config.notify, link
        self._log, self._repeats, self._after_s = log, repeats, after_s
        self._thread = ThreadPoolExecutor(
            1, address.name
        )  # its own, so that it never waits for a dead target

    async def run(self) -> None:
        await self.outbox.run(self._deliver)

    async def _deliver(self, event: Event) -> None:
        if event.alert is None or not self._is_wanted(event.alert):
            raise Passed
        history, now = self._log.history(event.alert.id), self._log.clock()
        starts = [each for each in _starts_of_sounding(history) if each.number <= event.number]
        began_at, is_repeat = starts[-1].at if starts else event.at, event.action == "reminder"
        if not (is_repeat or event.number in (each.number for each in starts)):
            raise Passed
        alert = self._log.find(event.alert.id) or event.alert
        settled = _why_settled(alert, [each for each in history if each.number > event.number])
        is_timed = is_repeat or self._after_s is not None or bool(event.silenced_until)
        is_early = now < began_at + (self._after_s or 0) or now < self._log.silenced_until(alert)
        if (is_timed and settled) or (is_repeat and (is_early or not self._repeats.is_due(event))):
            raise Passed
        if is_timed and is_early:
            raise NotYet
        stay = self._log.stays.all.get(event.stay) if self._settings.include_label else None
        unheeded_s = now - began_at if is_repeat or self._after_s is not None else None
        text = title_and_body(alert, self._link, stay.label if stay else "", unheeded_s, settled)
        priority = "low" if settled else alert.priority
        await asyncio.wrap_future(self._thread.submit(self._address.send, *text, priority))
        self._repeats.note_sent(event, now)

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


def _starts_of_sounding(history: list[Event]) -> Iterator[Event]:
    """When it was raised, got worse, or had its acknowledgement withdrawn."""
    for before, event in zip((None, *(each.alert for each in history)), history, strict=False):
        if event.action == "raised" or (event.action == "updated" and _sounds_anew(event.alert, before)):
            yield event


def _sounds_anew(alert: Alert | None, before: Alert | None) -> bool:
    if alert is None or before is None:
        return True
    rose = PRIORITIES.index(alert.priority) > PRIORITIES.index(before.priority)
    return not alert.acknowledged and (before.acknowledged or rose or alert.escalated > before.escalated)


def _why_settled(alert: Alert, later: list[Event]) -> str:
    if heeded := next((each for each in later if each.action == "acknowledged"), None):
        return f"it was acknowledged at {time_of_day(heeded.at)}"
    return "" if is_active(alert) else "it is over, and no longer sounds"
