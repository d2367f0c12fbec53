"""The one open alert that a detector has for a kind, from raising to ending."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from msgspec.structs import replace

from streammon.alerts.alert import Alert, Evidence, alert_id, rfc3339
from streammon.core.saved_state import Schema

OWN, TIME_IN_WARNING = " of its own", "time_in_warning"
NOT_SEEN_AGAIN = "the monitor restarted, and did not see it again"
# What is seen after a break is the same event only if the break was short, and it is there at once.
SHORT_BREAK_S, _AT_ONCE_S = 30.0, 8.0


class Moment(NamedTuple):
    time_s: float
    clock_origin: float | None  # the Unix time at second 0
    checksum: int = 0  # of the samples so far, which tells one patient's alerts from another's


class _Carried(NamedTuple):
    """An alert from before a restart, until the detector finds it again or it is given up."""

    alert: Alert
    last_seen_s: float


def ended(alert: Alert, time_s: float, outcome: str) -> Alert:
    """`outcome` completes "...; then"."""
    summary = f"{alert.summary.removesuffix('.')}; then {outcome}." if outcome else alert.summary
    return replace(alert, ended_s=round(max(time_s, alert.raised_s), 3), summary=summary)


def slot_key(alert: Alert) -> str:
    """Which slot an alert belongs in. A patient's own precursor rule shares its kind with the general one."""
    return alert.kind + OWN * any(item.measure == TIME_IN_WARNING for item in alert.evidence)


class AlertSlot:
    STATE = Schema(alert=("alert", Alert | None))

    def __init__(self, stream: str, kind: str, priority: str, key: str = "") -> None:
        self.key = key or kind
        self.alert: Alert | None = None
        self._carried: _Carried | None = None
        self._given_up: list[Alert] = []
        self._back_s = 0.0  # when the signal came back after the last break
        self._stream, self.kind, self._priority = stream, kind, priority

    def open(
        self,
        now: Moment,
        onset_s: float,
        channels: Iterable[str],
        summary: str,
        evidence: Iterable[Evidence],
        priority: str | None = None,
    ) -> Alert:
        if self._carried is not None and onset_s <= self._back_s + _AT_ONCE_S:
            self.alert, self._carried = self._carried.alert, None
            return self.alert
        self.give_up()
        onset_s, evidence = round(max(onset_s, self._back_s), 1), tuple(evidence)
        self.alert = Alert(
            id=alert_id(self._stream, self.kind, now.time_s, f"{now.checksum} {evidence}".encode()),
            stream=self._stream,
            channels=tuple(channels),
            kind=self.kind,
            priority=priority or self._priority,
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
        return [] if alert is None else [ended(alert, time_s, outcome)]

    def go_on(self, logged: Alert | None, time_s: float) -> None:
        """After a restart that lost no sample. The log may know more than the checkpoint did."""
        if logged is not None and self.alert is not None:
            self.alert = replace(logged, acknowledged=False)
        elif logged is not None:
            self._carried, self._back_s = _Carried(replace(logged, acknowledged=False), time_s), time_s

    def carry_over(self, logged: Alert | None, last_seen_s: float, back_s: float) -> None:
        """After a restart with a break. The detector starts without an alert, and may find `logged` again."""
        if self.alert is not None and (logged is None or logged.id != self.alert.id):
            self._given_up.append(ended(self.alert, last_seen_s, NOT_SEEN_AGAIN))
        self.alert, self._back_s = None, back_s
        self._carried = _Carried(replace(logged, acknowledged=False), last_seen_s) if logged else None
        if (break_s := back_s - last_seen_s) > SHORT_BREAK_S:
            self.give_up(f"the monitor saw nothing for {break_s:.0f} s")

    def give_up(self, outcome: str = NOT_SEEN_AGAIN) -> None:
        carried, self._carried = self._carried, None
        if carried is not None:
            self._given_up.append(ended(*carried, outcome))

    def take_given_up(self) -> list[Alert]:
        given_up, self._given_up = self._given_up, []
        return given_up
