"""The life cycle of alerts. A condition, its acknowledgement and its sound are three separate states."""

from collections.abc import Callable
from typing import Any

from msgspec.structs import replace

from streammon.alerts.alert import PRIORITIES, TECHNICAL_KINDS, Alert
from streammon.alerts.event import MOST_IN_MEMORY, NOBODY, TAKEN_BACK, Author, Event, is_active
from streammon.alerts.stay import Stay
from streammon.monitor.storage.alert_log import AlertLog

_OF_AN_EARLIER_PATIENT = "This was an earlier patient in this bed"


class AlertTracker:
    """Every change is appended to the log before `announce` hears of it."""

    def __init__(self, log: AlertLog, announce: Callable[[Event], None] = lambda _event: None) -> None:
        self.log = log
        self.active = {alert.id: alert for alert in log.active()}  # oldest first
        self.listeners, self._clock = [announce], log.clock
        self._told_at: dict[tuple[str, str], float] = {}
        self._started_at = log.clock()

    def stay_of(self, alert: Alert) -> str:
        """Its id; empty for an alert about the monitor."""
        return (self.log.stay_of(alert.id) or ("",))[0]

    def open_alerts(self, stream: str) -> list[Alert]:
        return [alert for alert in self.active.values() if alert.stream == stream and alert.ended_s is None]

    def silence_left_s(self, stream: str) -> float:
        silence = self.log.silences.get(stream)
        return max(0.0, ((silence and silence.silenced_until) or 0.0) - self._clock())

    def sounds(self, alert: Alert) -> bool:
        wanted = alert.id in self.active and alert.priority != "low" and not alert.acknowledged
        return wanted and not (self.silence_left_s(alert.stream) and self.log.silenced_until(alert))

    def record(self, alert: Alert, stay: Stay | None = None) -> str:
        """Take an alert's state from its detector. Return raised, updated, ended, or empty for no change."""
        before = self.active.get(alert.id) or self.log.find(alert.id)
        alert = replace(alert, verdict=before.verdict) if before else alert
        was_open = before is not None and before.ended_s is None and alert.id in self.active
        if was_open and before is not None and before.acknowledged and not _is_worse(alert, before):
            alert = replace(alert, acknowledged=True)
        if (alert == before and was_open) or (before and not was_open and alert.ended_s is not None):
            return ""
        action = "ended" if alert.ended_s is not None else "updated" if was_open else "raised"
        # A recording that is sent again raises the same ids, which are then the new stay's.
        place = {"stay": stay.id, "offset_s": stay.offset_s} if stay and not was_open else {}
        self._note(action, alert.stream, NOBODY, alert=alert, **place)
        return action

    def acknowledge(self, alert_id: str, author: Author) -> Alert | None:
        """One person's second acknowledgement is kept only for the sake of its note."""
        alert = self.active.get(alert_id) or self.log.find(alert_id)
        earlier = {event.by for event in self.log.history(alert_id) if event.action == "acknowledged"}
        if alert is not None and (author.note or not alert.acknowledged or author.by not in earlier):
            alert = replace(alert, acknowledged=True)
            self._note("acknowledged", alert.stream, author, alert=alert)
        return alert

    def take_back_acknowledgement(self, alert_id: str, author: Author) -> Alert | None:
        if (alert := self.active.get(alert_id) or self.log.find(alert_id)) and alert.acknowledged:
            alert = replace(alert, acknowledged=False)
            self._note("updated", alert.stream, author, alert=alert, detail=TAKEN_BACK)
        return alert

    def restore(
        self, alert_id: str, action: str, author: Author, state: dict[str, Any], at: float, detail: str
    ) -> None:
        """What someone did to this alert in an earlier review of its recording."""
        if alert := self.log.find(alert_id):
            self._note(action, alert.stream, author, replace(alert, **state), at=at, detail=detail)

    def judge(self, alert_id: str, verdict: str, author: Author) -> Alert | None:
        """A verdict changes neither the alert's course nor its sound."""
        if alert := self.active.get(alert_id) or self.log.find(alert_id):
            alert = replace(alert, verdict=verdict)
            self._note("updated", alert.stream, author, alert=alert, detail=f"judged {verdict}")
        return alert

    def note_action(self, action: str, stream: str, stay: str, author: Author, detail: str = "") -> None:
        self._note(action, stream, author, stay=stay, detail=detail)

    def note_change(self, action: str, stay: Stay, author: Author, detail: str = "") -> None:
        """An action that has changed the stay, which is saved with it."""
        self.log.stays.note_changed(stay)
        self.note_action(action, stay.stream, stay.id, author, detail)

    async def erase(self, stay: Stay) -> None:
        await self.log.erase(stay)
        self.active = {key: alert for key, alert in self.active.items() if self.log.stay_of(key)}

    def withdraw_acknowledgements(self, stream: str) -> None:
        """After a break so long that what is open may be another event."""
        for alert in self.open_alerts(stream):
            if alert.acknowledged and alert.kind not in TECHNICAL_KINDS:
                self._note("updated", stream, NOBODY, alert=replace(alert, acknowledged=False))

    def part_with_latched(self, stream: str, present: Stay, closed_by: Author | None) -> None:
        """Earlier patients' latched alarms are acknowledged by a person, or else say whose they are."""
        for alert in [a for a in self.active.values() if a.stream == stream and a.ended_s is not None]:
            if (stay := self.stay_of(alert)) == present.id:
                continue
            if closed_by is not None:
                self.acknowledge(
                    alert.id, Author(closed_by.by, closed_by.note or "Closed for a new patient.")
                )
            elif not alert.summary.startswith(_OF_AN_EARLIER_PATIENT):
                summary = f"{_OF_AN_EARLIER_PATIENT} (stay {stay}). {alert.summary}"
                self._note("updated", stream, NOBODY, alert=replace(alert, summary=summary))

    def silence(self, stream: str, seconds: float, author: Author) -> None:
        """0 `seconds` end a silence. A new high alarm of another kind breaks through."""
        quieted = {
            (self.stay_of(alert), alert.kind, alert.escalated)
            for alert in self.active.values()
            if alert.stream == stream and alert.priority == "high" and not alert.acknowledged
        }
        until, detail = self._clock() + seconds, f"for {seconds:g} s" if seconds else "ended"
        self._note(
            "silenced", stream, author, silenced_until=until, quieted=(*sorted(quieted),), detail=detail
        )

    def remind(self, interval_s: float) -> None:
        """Of several alarms of one stream and kind, the newest speaks for all."""
        now = self._clock()
        unheeded = {
            (alert.stream, alert.kind): alert
            for alert in self.active.values()
            if alert.priority == "high" and not alert.acknowledged
        }
        self._told_at = {key: self._told_at.get(key, self._started_at) for key in unheeded}
        for key, alert in unheeded.items():
            if interval_s and now - self._told_at[key] >= interval_s and self.sounds(alert):
                self._note("reminder", alert.stream, NOBODY, alert=alert)

    def _note(
        self, action: str, stream: str, author: Author, alert: Alert | None = None, **more: Any
    ) -> None:
        if "stay" not in more and alert is not None:
            more["stay"], more["offset_s"] = self.log.stay_of(alert.id) or ("", 0.0)
        elif "stay" not in more and (stay := self.log.stays.open.get(stream)):
            more["stay"] = stay.id
        if (left_s := self.silence_left_s(stream)) and (
            not alert or self.log.silenced_until(alert, more["stay"])
        ):
            more.setdefault("silenced_until", self._clock() + left_s)
        event = self.log.append(
            Event(
                at=more.pop("at", self._clock()),
                action=action,
                stream=stream,
                alert=alert,
                by=author.by,
                note=author.note,
                request=author.request,
                **more,
            )
        )
        if alert is not None:
            self._place(alert)
            if alert.priority == "high" and action in ("raised", "reminder"):
                self._told_at[stream, alert.kind] = self._clock()
        for listener in self.listeners:
            listener(event)

    def _place(self, alert: Alert) -> None:
        if not is_active(alert):
            self.active.pop(alert.id, None)
            return
        self.active[alert.id] = alert
        if len(self.active) > MOST_IN_MEMORY:
            self.active.pop(next((a.id for a in self.active.values() if a.ended_s is not None), ""), None)


def _is_worse(alert: Alert, before: Alert) -> bool:
    """Whether it has changed so much that an earlier acknowledgement no longer covers it."""
    rose = PRIORITIES.index(alert.priority) > PRIORITIES.index(before.priority)
    return rose or (alert.escalated and not before.escalated)
