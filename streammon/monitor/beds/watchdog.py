"""Blindness as an alarm: one stay's `stream_lost`, `overload`, `name_clash` and `look_back_short`."""

import uuid
from collections.abc import Iterable, Mapping
from datetime import datetime

from msgspec.structs import replace

from streammon.alerts.alert import Alert, Evidence
from streammon.alerts.slot import AlertSlot, Moment
from streammon.alerts.wording import length_in_words
from streammon.monitor.beds.context import BedCounts

# Overload comes in waves, and each would otherwise be an alert.
_CALM_S = 30.0
_REACH_CHANGE, _LEAST_REACH_CHANGE_S = 0.1, 30.0  # before the look-back's alert is sent again
_CAUSES = {
    "skipped_tests": "surrogate tests were skipped",
    "skipped_dimensions": "the correlation dimension was skipped",
    "refused_frames": "frames were refused",
    "errors": "a part of the analysis failed (see the log)",
    "custom_measures": "a custom measure failed or was too slow (see the log)",
    "late_seconds": "signal is waiting, so alarms come late",
    "stuck_seconds": "the analysis is stuck, so no alarm can be raised",
}
# No alarm that sounds depends on these.
_MINOR_CAUSES = {"skipped_tests", "skipped_dimensions", "custom_measures"}
_CLASH = (
    "Two senders are using the name {}, so at least one of them is not being watched, and its signal may be "
    "taken for the other's."
)
_TAKEN_OVER = (
    "Of two senders, the one that was being watched has stopped. The other has begun a new stay, with the "
    "configured limits. Check whose signal this is."
)


class Watchdog:
    def __init__(self, stream: str, counts: BedCounts) -> None:
        self._lost = AlertSlot(stream, "stream_lost", "medium")
        self._overload = AlertSlot(stream, "overload", "low")
        self._clash = AlertSlot(stream, "name_clash", "medium")
        self._short = AlertSlot(stream, "look_back_short", "low")
        self._stream, self._counts, self._counted = stream, counts, _strain(counts)
        self._causes: dict[str, float] = {}
        self._strained_at = 0.0

    @property
    def is_lost(self) -> bool:
        return self._lost.alert is not None

    def adopt(self, logged: Iterable[Alert], now: float) -> None:
        """From before a restart."""
        by_kind, self._strained_at = {alert.kind: alert for alert in logged}, now
        for slot in (self._lost, self._overload, self._clash, self._short):
            if slot.kind in by_kind:
                slot.alert = replace(by_kind[slot.kind], acknowledged=False)

    def lose(
        self, now: float, time_s: float, silent_s: float, frame_s: float, was_heard: bool
    ) -> list[Alert]:
        summary = (
            f"The signal stopped at {time_s:.0f} s, so this stream is not being watched."
            if was_heard
            else "No signal has come from this stream, so it is not being watched."
        )
        evidence = [Evidence("seconds_without_signal", "", round(silent_s, 1), round(frame_s, 3), 0.0)]
        return [_open(self._lost, now, time_s, silent_s, summary, evidence, time_s + silent_s)]

    def end_loss(self, now: float, outcome: str) -> list[Alert]:
        """The stream's seconds stood still meanwhile, so the clock says how long it lasted."""
        if (alert := self._lost.alert) is None:
            return []
        lasted_s = now - datetime.fromisoformat(alert.time).timestamp() if alert.time else 0.0
        return self._lost.end(alert.onset_s + lasted_s, outcome)

    def end_all(self, now: float, time_s: float, outcome: str) -> list[Alert]:
        return (
            self.end_loss(now, outcome)
            + self._overload.end(time_s, outcome)
            + self._clash.end(time_s, outcome)
            + self._short.end(time_s, outcome)
        )

    def note_takeover(self, now: float, time_s: float) -> list[Alert]:
        """The first patient is no longer watched, and no `stream_lost` will say so."""
        return [_open(self._clash, now, time_s, 0.0, _TAKEN_OVER, ())]

    def check_clash(self, now: float, time_s: float, is_on: bool, active: Mapping[str, Alert]) -> list[Alert]:
        if (alert := self._clash.alert) is None:
            return [_open(self._clash, now, time_s, 0.0, _CLASH.format(self._stream), ())] if is_on else []
        if alert.summary == _TAKEN_OVER:
            is_heeded = active.get(alert.id, alert).acknowledged
            return self._clash.end(time_s, "that was acknowledged") if is_heeded else []
        return [] if is_on else self._clash.end(time_s, "only one sender was left")

    def check_look_back(self, now: float, time_s: float, reach_s: float, wanted_s: float) -> list[Alert]:
        """`reach_s` is how far back the signal is kept, if some went for want of room; else infinite."""
        if reach_s >= wanted_s:
            return self._short.end(time_s, "it reached all the way again") if self._short.alert else []
        summary = (
            f"The look-back reaches only {length_in_words(reach_s)} back, not {length_in_words(wanted_s)}: "
            "the disk or recording.quota_mb has no room for more."
        )
        evidence = (Evidence("look_back_seconds", "", float(round(reach_s)), wanted_s, 0.0),)
        if (alert := self._short.alert) is None:
            return [_open(self._short, now, time_s, 0.0, summary, evidence)]
        said_s = alert.evidence[0].value
        has_changed = abs(reach_s - said_s) > max(_REACH_CHANGE * said_s, _LEAST_REACH_CHANGE_S)
        return [self._short.update(summary=summary, evidence=evidence)] if has_changed else []

    def check_strain(self, now: float, time_s: float, late_s: float, stuck_s: float) -> list[Alert]:
        counted, self._counted, known = self._counted, _strain(self._counts), set(self._causes)
        more = {
            cause: count - counted[cause] for cause, count in self._counted.items() if count > counted[cause]
        }
        waits = {"stuck_seconds": stuck_s} if stuck_s else {"late_seconds": late_s} if late_s else {}
        if not (more or waits):
            if self._overload.alert is None or now - self._strained_at < _CALM_S:
                return []
            self._overload.update(evidence=self._evidence() or self._overload.alert.evidence)
            self._causes = {}
            return self._overload.end(time_s, "the monitor kept up again")
        self._causes |= {cause: self._causes.get(cause, 0) + count for cause, count in more.items()}
        self._causes |= {cause: max(self._causes.get(cause, 0), round(each)) for cause, each in waits.items()}
        self._strained_at = now
        if set(self._causes) == known:
            return []
        summary = f"The monitor is not keeping up: {'; '.join(_CAUSES[cause] for cause in self._causes)}."
        if self._overload.alert is None:
            _open(self._overload, now, time_s, stuck_s or late_s, summary, ())
        priority = "low" if set(self._causes) <= _MINOR_CAUSES else "medium"
        return [self._overload.update(summary=summary, evidence=self._evidence(), priority=priority)]

    def _evidence(self) -> tuple[Evidence, ...]:
        return tuple(Evidence(cause, "", float(count), 0.0, 0.0) for cause, count in self._causes.items())


def _strain(counts: BedCounts) -> dict[str, int]:
    return {
        "skipped_tests": counts.skipped_tests,
        "skipped_dimensions": counts.skipped_dimensions,
        "refused_frames": counts.refused_frames,
        "errors": counts.errors,
        "custom_measures": counts.custom_misses.total(),
    }


def _open(
    slot: AlertSlot,
    now: float,
    onset_s: float,
    ago_s: float,
    summary: str,
    evidence: Iterable[Evidence],
    raised_s: float = 0.0,
) -> Alert:
    slot.open(Moment(max(onset_s, raised_s), now - ago_s - onset_s), onset_s, (), summary, evidence)
    return slot.update(id=uuid.uuid4().hex[:16])  # no samples gave it, and the same second may recur
