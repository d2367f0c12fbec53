"""The life cycle of alerts. A condition, its acknowledgement and its sound are three separate states."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from msgspec.structs import replace

from streammon.alerts.alert import PRIORITIES, TECHNICAL_KINDS, Alert
from streammon.alerts.event import MOST_IN_MEMORY, NOBODY, Author, Event, is_active
from streammon.alerts.stay import Stay

if TYPE_CHECKING:
    from streammon.monitor.storage.alert_log import AlertLog


class AlertTracker:
    """Every change is in the log before `announce` hears of it."""

    def __init__(
        self,
        log: "AlertLog",
        announce: Callable[[Event], None] = lambda _event: None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.log = log
        self.active = {alert.id: alert for alert in log.active()}  # oldest first
        self._announce = announce
        self._clock = clock
        now = clock()
        # On the steady clock, so that setting the machine's clock back cannot prolong a silence.
        self._silent_until = {stream: now + until - time.time() for stream, until in log.silences().items()}
        self._told_at: dict[tuple[str, str], float] = {}
        self._started_at = now
        # The stay to which a stream's analysis has come. After a reset, that may still be the last patient's.
        self.analysed: Callable[[str], Stay | None] = log.stays.open.get

    def open_alerts(self, stream: str) -> list[Alert]:
        return [alert for alert in self.active.values() if alert.stream == stream and alert.ended_s is None]

    def silence_left_s(self, stream: str) -> float:
        return max(0.0, self._silent_until[stream] - self._clock()) if stream in self._silent_until else 0.0

    def sounds(self, alert: Alert) -> bool:
        wanted = alert.id in self.active and alert.priority != "low" and not alert.acknowledged
        return wanted and not self.silence_left_s(alert.stream)

    def record(self, alert: Alert) -> str:
        """Take a detector's word. Return raised, updated or ended; nothing if that is no news."""
        before = self.active.get(alert.id) or self.log.find(alert.id)
        alert = replace(alert, verdict=before.verdict) if before else alert
        was_open = before is not None and before.ended_s is None and alert.id in self.active
        if was_open and before is not None and before.acknowledged and not _is_worse(alert, before):
            alert = replace(alert, acknowledged=True)
        if (alert == before and was_open) or (before and not was_open and alert.ended_s is not None):
            return ""
        action = "ended" if alert.ended_s is not None else "updated" if was_open else "raised"
        self._note(action, alert.stream, NOBODY, alert=alert)
        return action

    def acknowledge(self, alert_id: str, author: Author) -> Alert | None:
        """A second acknowledgement is kept only for the sake of its note."""
        alert = self.active.get(alert_id) or self.log.find(alert_id)
        if alert is not None and (author.note or not alert.acknowledged):
            alert = replace(alert, acknowledged=True)
            self._note("acknowledged", alert.stream, author, alert=alert)
        return alert

    def judge(self, alert_id: str, verdict: str, author: Author) -> Alert | None:
        """A verdict changes neither the alert's course nor its sound."""
        if alert := self.active.get(alert_id) or self.log.find(alert_id):
            alert = replace(alert, verdict=verdict)
            self._note("updated", alert.stream, author, alert=alert, detail=f"judged {verdict}")
        return alert

    def note_action(self, action: str, stream: str, stay: str, author: Author, detail: str = "") -> None:
        self._note(action, stream, author, stay=stay, detail=detail)

    def erase(self, stay: Stay) -> None:
        for alert, _ in self.log.of_stay(stay.id):
            self.active.pop(alert.id, None)
        self.log.erase(stay)

    def withdraw_acknowledgements(self, stream: str) -> None:
        """After a break so long that what is open may be another event."""
        for alert in self.open_alerts(stream):
            if alert.acknowledged and alert.kind not in TECHNICAL_KINDS:
                self._note("updated", stream, NOBODY, alert=replace(alert, acknowledged=False))

    def close_latched(self, stream: str, author: Author) -> None:
        """The next patient must not inherit an alarm."""
        for alert in [a for a in self.active.values() if a.stream == stream and a.ended_s is not None]:
            self.acknowledge(alert.id, Author(author.by, author.note or "Closed for a new patient."))

    def silence(self, stream: str, seconds: float, author: Author) -> None:
        """For 0 `seconds`, the sound is back at once."""
        self._silent_until[stream] = self._clock() + seconds
        self._note("silenced", stream, author, silenced_until=time.time() + seconds)

    def note_patient_gone(self, action: str, stream: str, author: Author) -> None:
        """The next one must not inherit a silence."""
        if self.silence_left_s(stream):
            self.silence(stream, 0, author)
        self._note(action, stream, author)

    def remind(self, interval_s: float) -> None:
        """Of several alarms of one stream and kind, the newest speaks for all."""
        now = self._clock()
        self._silent_until = {stream: until for stream, until in self._silent_until.items() if until > now}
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
        if left_s := self.silence_left_s(stream):
            more.setdefault("silenced_until", time.time() + left_s)
        if alert is not None and (known := self.log.stay_of(alert.id)):
            more["stay"], more["offset_s"] = known
        elif "stay" not in more and (stay := (self.analysed if alert else self.log.stays.open.get)(stream)):
            more["stay"], more["offset_s"] = stay.id, stay.offset_s
        event = self.log.append(
            Event(
                at=time.time(),
                action=action,
                stream=stream,
                alert=alert,
                by=author.by,
                note=author.note,
                **more,
            )
        )
        if alert is not None:
            self._place(alert)
            if alert.priority == "high" and action in ("raised", "reminder"):
                self._told_at[stream, alert.kind] = self._clock()
        self._announce(event)

    def _place(self, alert: Alert) -> None:
        if not is_active(alert):
            self.active.pop(alert.id, None)
            return
        self.active[alert.id] = alert
        if len(self.active) > MOST_IN_MEMORY:
            self.active.pop(next((a.id for a in self.active.values() if a.ended_s is not None), ""), None)


def _is_worse(alert: Alert, before: Alert) -> bool:
    """Whoever acknowledged it has not seen this."""
    rose = PRIORITIES.index(alert.priority) > PRIORITIES.index(before.priority)
    return rose or (alert.escalated and not before.escalated)
