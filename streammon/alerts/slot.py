"""The one open alert that a detector has for a kind, from raising to ending."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from msgspec.structs import replace

from streammon.alerts.alert import Alert, Evidence, alert_id, rfc3339
from streammon.saved_state import Schema

NOT_SEEN_AGAIN = "the monitor restarted, and did not see it again"


class Moment(NamedTuple):
    time_s: float
    clock_origin: float | None  # the Unix time at second 0


class _Carried(NamedTuple):
    """An alert from before a restart, and how it ends unless the detector finds it again."""

    alert: Alert
    end_s: float
    outcome: str


def ended(alert: Alert, time_s: float, outcome: str) -> Alert:
    """`outcome` completes "...; then"."""
    summary = f"{alert.summary.removesuffix('.')}; then {outcome}." if outcome else alert.summary
    return replace(alert, ended_s=round(max(time_s, alert.raised_s), 3), summary=summary)


class AlertSlot:
    STATE = Schema(alert=("alert", Alert | None))

    def __init__(self, stream: str, kind: str, priority: str) -> None:
        self.alert: Alert | None = None
        self._carried: _Carried | None = None
        self._stream, self.kind, self._priority = stream, kind, priority

    def open(
        self,
        now: Moment,
        onset_s: float,
        channels: Iterable[str],
        summary: str,
        evidence: Iterable[Evidence],
    ) -> Alert:
        if self._carried is not None:
            self.alert, self._carried = self._carried.alert, None
            return self.alert
        onset_s, evidence = round(max(onset_s, 0.0), 1), tuple(evidence)
        self.alert = Alert(
            id=alert_id(self._stream, self.kind, now.time_s, repr(evidence).encode()),
            stream=self._stream,
            channels=tuple(channels),
            kind=self.kind,
            priority=self._priority,
            onset_s=onset_s,
            raised_s=round(now.time_s, 3),
            time=None if now.clock_origin is None else rfc3339(now.clock_origin + onset_s),
            summary=summary,
            evidence=evidence,
        )
        return self.alert

    def update(self, **changes: Any) -> Alert:
        assert self.alert is not None, "only an open alert changes"
        self.alert = replace(self.alert, **changes)
        return self.alert

    def end(self, time_s: float, outcome: str = "") -> list[Alert]:
        """The ended alert, if one was open."""
        alert, self.alert = self.alert, None
        if alert is None:
            return []
        if self._carried is None:
            return [ended(alert, time_s, outcome)]
        if time_s > self._carried.end_s:
            self._carried = _Carried(alert, time_s, outcome)
        return []

    def resume(self, logged: Alert | None, time_s: float, unbroken: bool) -> None:
        """After a restart, the `logged` alert stays open until `settle`, and is not raised a second time.

        The gap may end it in the detector, and the checkpoint may be older than the alert.
        """
        if logged is None:
            return
        logged = replace(logged, acknowledged=False)
        if self.alert is not None:
            self.alert = logged
        if self.alert is None or not unbroken:
            self._carried = _Carried(logged, time_s, NOT_SEEN_AGAIN)

    def settle(self) -> list[Alert]:
        """The alert as it now stands, so that the log agrees with the detector."""
        carried, self._carried = self._carried, None
        return [self.alert] if self.alert else [ended(*carried)] if carried else []
