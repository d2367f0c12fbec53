"""The time in seizure, and `seizure_burden`: the ACNS limits for electrographic status epilepticus."""

from streammon.alerts.alert import Alert
from streammon.alerts.slot import AlertSlot, Moment
from streammon.alerts.wording import evidence_of
from streammon.core.saved_state import Schema

_HOUR_S, _UNBROKEN_S, _IN_AN_HOUR_S = 3600, 600, 720


class Burden:
    STATE = Schema(slot="slot", spans=("_spans", list[tuple[float, float]]))

    def __init__(self, stream: str) -> None:
        self.slot = AlertSlot(stream, "seizure_burden", "high")
        self._spans: list[tuple[float, float]] = []  # the last may still grow

    @property
    def last_end_s(self) -> float:
        return self._spans[-1][1] if self._spans else 0.0

    def seconds(self, time_s: float) -> float:
        """In the hour before."""
        return round(sum(max(0.0, end - max(start, time_s - _HOUR_S)) for start, end in self._spans), 1)

    def note(self, onset_s: float, until_s: float) -> None:
        """A seizure, as far as it has been seen."""
        self._spans = [
            *(span for span in self._spans if until_s - _HOUR_S < span[1] and span[0] < onset_s),
            (onset_s, until_s),
        ]

    def update(self, now: Moment, seizure: Alert | None) -> list[Alert]:
        total_s = self.seconds(now.time_s)
        if seizure is None:
            return self.slot.end(now.time_s, "the seizures took up less") if total_s < _IN_AN_HOUR_S else []
        unbroken_s = self.last_end_s - seizure.onset_s
        if self.slot.alert or (unbroken_s < _UNBROKEN_S and total_s < _IN_AN_HOUR_S):
            return []
        if unbroken_s >= _UNBROKEN_S:
            onset_s, evidence = (
                seizure.onset_s,
                evidence_of("seconds_in_seizure", "", unbroken_s, _UNBROKEN_S),
            )
            what = f"A seizure-like pattern has gone on for ten minutes, from {onset_s:.0f} s"
        else:
            onset_s, evidence = (
                self._spans[0][0],
                evidence_of("seconds_in_the_last_hour", "", total_s, _IN_AN_HOUR_S),
            )
            what = f"{len(self._spans)} seizure-like patterns since {onset_s:.0f} s add up to twelve minutes"
        return [
            self.slot.open(
                now, onset_s, seizure.channels, f"{what}: this may be status epilepticus.", [evidence]
            )
        ]
