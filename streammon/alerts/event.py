"""One entry of the record of who did what, and when."""

from collections.abc import Iterable
from typing import TypedDict

import msgspec

from streammon.alerts.alert import Alert, rfc3339

LONGEST_NAME, LONGEST_NOTE = 100, 2_000
MOST_IN_MEMORY = 10_000  # alerts
TAKEN_BACK = "acknowledgement taken back"


class Author(msgspec.Struct, frozen=True):
    """`by` is the name of the person's token, or else the one that they gave."""

    by: str = ""
    note: str = ""
    request: str = ""  # its Idempotency-Key


NOBODY = Author()


class Entry(TypedDict):
    """Who did what, and when. Times are in RFC 3339."""

    at: str
    action: str
    stream: str
    alert_id: str | None
    by: str | None
    note: str | None
    silenced_until: str | None
    stay: str | None
    detail: str | None


class Event(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """With an `alert`: raised, updated, ended, acknowledged or reminder.

    Else silenced, reset, retired, adjusted, standby, labelled, named, marked, unmarked or erased.
    """

    number: int = 0  # given by the log
    at: float  # Unix time
    action: str
    stream: str
    alert: Alert | None = None
    by: str = ""
    note: str = ""
    request: str = ""
    silenced_until: float | None = None
    quieted: tuple[
        tuple[str, str, bool], ...
    ] = ()  # by a silence: each high alarm's stay, kind and escalation
    stay: str = ""
    offset_s: float = 0.0  # from the stream's seconds to the stay's
    detail: str = ""  # what changed

    def quiets(self, alert: Alert, stay: str) -> bool:
        """Of a silence: it covers what was sounding, and what is no graver."""
        return alert.priority != "high" or any(
            (own_stay, kind) == (stay, alert.kind) and escalated >= alert.escalated
            for own_stay, kind, escalated in self.quieted
        )

    def described(self) -> Entry:
        return Entry(
            at=rfc3339(self.at),
            action=self.action,
            stream=self.stream,
            alert_id=self.alert.id if self.alert else None,
            by=self.by or None,
            note=self.note or None,
            silenced_until=rfc3339(self.silenced_until) if self.silenced_until else None,
            stay=self.stay or None,
            detail=self.detail or None,
        )


def is_active(alert: Alert) -> bool:
    """Its condition lasts, or it is latched."""
    return alert.ended_s is None or (alert.priority == "high" and not alert.acknowledged)


def remarks_on(events: Iterable[Event]) -> dict[str, list[str]]:
    """People's notes, by the alert's id, oldest first."""
    remarks: dict[str, list[str]] = {}
    for event in events:
        if event.alert and event.note:
            remarks.setdefault(event.alert.id, []).append(event.note)
    return remarks
