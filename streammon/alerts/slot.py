"""The one open alert that a detector has for a kind, from raising to ending."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from msgspec.structs import replace

from streammon.alerts.alert import Alert, Evidence, alert_id, rfc3339


class Moment(NamedTuple):
    time_s: float
    clock_origin: float | None  # the Unix time at second 0


class AlertSlot:
    def __init__(self, stream: str, kind: str, priority: str) -> None:
        self.alert: Alert | None = None
        self._stream, self._kind, self._priority = stream, kind, priority

    def open(
        self,
        now: Moment,
        onset_s: float,
        channels: Iterable[str],
        summary: str,
        evidence: Iterable[Evidence],
    ) -> Alert:
        onset_s, evidence = round(max(onset_s, 0.0), 1), tuple(evidence)
        self.alert = Alert(
            id=alert_id(self._stream, self._kind, now.time_s, repr(evidence).encode()),
            stream=self._stream,
            channels=tuple(channels),
            kind=self._kind,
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
        """The ended alert, if one was open. `outcome` completes "...; then"."""
        if self.alert is None:
            return []
        summary = (
            f"{self.alert.summary.removesuffix('.')}; then {outcome}." if outcome else self.alert.summary
        )
        ended = self.update(ended_s=round(max(time_s, self.alert.raised_s), 3), summary=summary)
        self.alert = None
        return [ended]
