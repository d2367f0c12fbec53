"""The `tachycardia` and `bradycardia` alarms: a rate that stays past its limit, or is briefly extreme."""

import math
from collections.abc import Callable
from statistics import median

from streammon.alerts.alert import Alert
from streammon.alerts.slot import AlertSlot, Moment
from streammon.alerts.wording import evidence_of
from streammon.core.saved_state import Schema
from streammon.detectors.ecg.heart_rate import HeartRate

_STEPS_TO_RAISE, _STEPS_TO_END = 8, 15
# The rate must come back by this share of the limit, so that one that hovers there is one alarm.
_HYSTERESIS = 0.05
# The rate, and for how many beats. The Challenge 2015 says 17 and 5, but bedside monitors wait less.
_EXTREME = {"tachycardia": (140.0, 10), "bradycardia": (40.0, 4)}
_RUN_AGE_S = 2.0  # a fast run that ended longer ago is over
_MOST_DOUBT = {"tachycardia": 0.25, "bradycardia": 0.15}


class RateAlarm:
    STATE = Schema(slot="slot", balance="_balance", began_s="_began_s", seen_s="_seen_s")

    def __init__(self, stream: str, kind: str, limit: float) -> None:
        self.slot = AlertSlot(stream, kind, "medium")
        self.limit = limit
        self._sign, self._side = (1, "above") if kind == "tachycardia" else (-1, "below")
        self._balance = 0
        self._began_s = self._seen_s = 0.0

    def interrupt(self) -> None:
        self._balance = 0

    def update(
        self, now: Moment, rate: float, heart: HeartRate, lead: str, usual: Callable[[], float]
    ) -> list[Alert]:
        """`rate` is NaN where it is not known, and the `usual` one where there is no baseline yet."""
        excess = self._sign * (rate / self.limit - 1)
        extreme = None if math.isnan(rate) else self._extreme(heart)
        if self.slot.alert is not None:
            if excess > -_HYSTERESIS or extreme:
                self._seen_s = now.time_s
            if now.time_s < self._seen_s + _STEPS_TO_END:
                return []
            self._balance = 0
            outcome = "the rate could not be told" if math.isnan(rate) else "it returned to within the limit"
            return self.slot.end(self._seen_s, outcome)
        if math.isnan(rate):  # a moment without a rate is no sign that it has come back
            self._balance = max(self._balance - 1, 0)
            return []
        if not self._balance:
            self._began_s = now.time_s
        self._balance = self._balance + 1 if excess > 0 else max(self._balance - 2, 0)
        limit = self.limit
        if extreme:
            limit, rate, began_s = extreme
            self._began_s = min(self._began_s, began_s)
        elif self._balance < _STEPS_TO_RAISE:
            return []
        self._seen_s = now.time_s
        evidence = evidence_of("heart_rate", lead, rate, limit if math.isnan(before := usual()) else before)
        summary = (
            f"The heart rate has been {self._side} {limit:g} a minute since {self._began_s:.0f} s "
            f"on {lead}, at {rate:.0f}."
        )
        return [self.slot.open(now, self._began_s, [lead], summary, [evidence])]

    def _extreme(self, heart: HeartRate) -> tuple[float, float, float] | None:
        """The limit, the rate and the start of an extreme run, if one ended within the last three beats."""
        limit, beats = _EXTREME[self.slot.kind]
        limit, latest = self._sign * max(self._sign * limit, self._sign * self.limit), heart.latest(beats + 1)
        if heart.doubt(beats) > _MOST_DOUBT[self.slot.kind]:
            return None
        for skipped in range(len(latest) - beats + 2):
            if self._sign > 0 and sum(latest[:skipped]) > _RUN_AGE_S:
                break
            run = latest[skipped : skipped + beats - 1]
            # By the median too, since one pause is no slow rate.
            rate, typical = 60 * len(run) / sum(run), 60 / median(run)
            if self._sign * (rate - limit) > 0 and self._sign * (typical - limit) > 0:
                return limit, typical, heart.last_beat_s - sum(latest[: skipped + len(run)])
        return None
