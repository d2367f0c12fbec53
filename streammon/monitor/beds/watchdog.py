"""Blindness as an alarm: one stream's `stream_lost` and `overload`. They alone go by the wall clock."""

import time
import uuid
from collections.abc import Iterable
from typing import NamedTuple

from msgspec.structs import replace

from streammon.alerts.alert import Alert, Evidence
from streammon.alerts.slot import AlertSlot, Moment
from streammon.config.monitor_settings import StreamSettings

# Overload comes in waves, and each would otherwise be an alert.
_CALM_S = 30.0
_CAUSES = {
    "skipped_tests": "surrogate tests were skipped",
    "skipped_dimensions": "the correlation dimension was skipped",
    "refused_frames": "frames were refused",
    "errors": "a part of the analysis failed (see the log)",
    "custom_measures": "a custom measure failed or was too slow (see the log)",
    "stuck_seconds": "the analysis is stuck, so no alarm can be raised",
}


class Strain(NamedTuple):
    """Counts that only rise."""

    skipped_tests: int = 0
    skipped_dimensions: int = 0
    refused_frames: int = 0
    errors: int = 0
    custom_measures: int = 0


class Watchdog:
    def __init__(self, stream: str, settings: StreamSettings, now: float) -> None:
        self.lost = AlertSlot(stream, "stream_lost", "medium")
        self.overload = AlertSlot(stream, "overload", "low")
        self.heard_at = now
        self.working_since: float | None = None  # on the batch at hand
        self._settings = settings
        self._watching_since = self._strained_at = now
        self._frame_s = 0.0
        self._heard = self._returned = False
        self._strain = Strain()
        self._causes: dict[str, float] = {}

    def adopt(self, logged: Iterable[Alert], heard_at: float) -> None:
        """From before a restart."""
        by_kind, self.heard_at = {alert.kind: alert for alert in logged}, heard_at
        for slot in (self.lost, self.overload):
            if slot.kind in by_kind:
                slot.alert = replace(by_kind[slot.kind], acknowledged=False)

    def note_signal(self, now: float, frame_s: float) -> None:
        """Only new rows count: a sender that repeats one frame is as good as gone."""
        self.heard_at, self._frame_s = now, frame_s
        self._heard, self._returned = True, self.lost.alert is not None

    def excuse(self, now: float) -> None:
        """The monitor was not listening, so the silence until now proves nothing."""
        self._watching_since = now

    def overdue_s(self, now: float) -> float:
        return now - self.heard_at - self._frame_s

    def stuck_s(self, now: float) -> float:
        """0 unless it is stuck."""
        waited_s = 0.0 if self.working_since is None else now - self.working_since
        return waited_s if waited_s > self._settings.stuck_after_s else 0.0

    def check(self, now: float, time_s: float, strain: Strain, caught_up: bool) -> list[Alert]:
        return self._check_silence(now, time_s, caught_up) + self._check_strain(now, time_s, strain)

    def _check_silence(self, now: float, time_s: float, caught_up: bool) -> list[Alert]:
        if self._returned:
            self._returned = False
            return self.lost.end(time_s, "the signal came")
        patience_s = self._settings.lost_after_s + self._frame_s
        if self.lost.alert or not caught_up or now - max(self.heard_at, self._watching_since) < patience_s:
            return []
        silent_s = now - self.heard_at
        summary = (
            f"The signal stopped at {time_s:.0f} s, so this stream is not being watched."
            if self._heard or time_s
            else "No signal has come from this stream, so it is not being watched."
        )
        evidence = [Evidence("seconds_without_signal", "", round(silent_s, 1), round(self._frame_s, 3), 0.0)]
        return [_open(self.lost, time_s, silent_s, summary, evidence)]

    def _check_strain(self, now: float, time_s: float, strain: Strain) -> list[Alert]:
        stuck_s = self.stuck_s(now)
        if strain == self._strain and not stuck_s:
            if self.overload.alert is None or now - self._strained_at < _CALM_S:
                return []
            self.overload.update(evidence=self._evidence() or self.overload.alert.evidence)
            self._causes = {}
            return self.overload.end(time_s, "the monitor kept up again")
        known = set(self._causes)
        for cause, new, old in zip(Strain._fields, strain, self._strain, strict=True):
            if new > old:
                self._causes[cause] = self._causes.get(cause, 0) + new - old
        if stuck_s:
            self._causes["stuck_seconds"] = round(stuck_s)
        self._strain, self._strained_at = strain, now
        if set(self._causes) == known:
            return []
        summary = f"The monitor is not keeping up: {'; '.join(_CAUSES[cause] for cause in self._causes)}."
        # No alarm that sounds depends on the surrogate tests, the dimension or a custom measure.
        priority = (
            "low"
            if set(self._causes) <= {"skipped_tests", "skipped_dimensions", "custom_measures"}
            else "medium"
        )
        if self.overload.alert is None:
            _open(self.overload, time_s, stuck_s, summary, ())
        return [self.overload.update(summary=summary, evidence=self._evidence(), priority=priority)]

    def _evidence(self) -> tuple[Evidence, ...]:
        return tuple(Evidence(cause, "", float(count), 0.0, 0.0) for cause, count in self._causes.items())


def _open(slot: AlertSlot, time_s: float, ago_s: float, summary: str, evidence: Iterable[Evidence]) -> Alert:
    slot.open(Moment(time_s, time.time() - ago_s - time_s), time_s, (), summary, evidence)
    return slot.update(id=uuid.uuid4().hex[:16])  # no samples gave it, and the same second may recur
