"""The `tachycardia` and `bradycardia` alarms: a heart rate that stays past a limit."""

import math
from collections.abc import Callable

from streammon.alerts.alert import Alert
from streammon.alerts.slot import AlertSlot, Moment
from streammon.alerts.wording import evidence_of
from streammon.saved_state import Schema

_STEPS_TO_RAISE, _STEPS_TO_END = 8, 15
# The rate must come back by this share of the limit, so that one that hovers there is one alarm.
_HYSTERESIS = 0.05


class RateAlarm:
    STATE = Schema(slot="slot", balance="_balance", began_s="_began_s", seen_s="_seen_s")

    def __init__(self, stream: str, kind: str, limit: float) -> None:
        self.slot = AlertSlot(stream, kind, "medium")
        self._limit = limit
        self._sign, self._side = (1, "above") if kind == "tachycardia" else (-1, "below")
        self._balance = 0
        self._began_s = self._seen_s = 0.0

    def interrupt(self) -> None:
        self._balance = 0

    def update(self, now: Moment, rate: float, lead: str, usual: Callable[[], float]) -> list[Alert]:
        """`rate` is NaN where it is not known, and the `usual` one where there is no baseline yet."""
        excess = self._sign * (rate / self._limit - 1)
        if self.slot.alert is not None:
            if excess > -_HYSTERESIS:
                self._seen_s = now.time_s
            if now.time_s < self._seen_s + _STEPS_TO_END:
                return []
            self._balance = 0
            return self.slot.end(
                self._seen_s,
                "the rate could not be told" if math.isnan(rate) else "it returned to within the limit",
            )
        if math.isnan(rate):  # a moment without a rate is no sign that it has come back
            self._balance = max(self._balance - 1, 0)
            return []
        if not self._balance:
            self._began_s = now.time_s
        self._balance = self._balance + 1 if excess > 0 else max(self._balance - 2, 0)
        if self._balance < _STEPS_TO_RAISE:
            return []
        self._seen_s = now.time_s
        evidence = evidence_of(
            "heart_rate", lead, rate, self._limit if math.isnan(before := usual()) else before
        )
        summary = (
            f"The heart rate has been {self._side} {self._limit:g} a minute since {self._began_s:.0f} s "
            f"on {lead}, at {rate:.0f}."
        )
        return [self.slot.open(now, self._began_s, [lead], summary, [evidence])]
