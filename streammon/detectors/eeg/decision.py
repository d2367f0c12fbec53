"""From the model's answer each second to the beginning and the end of a seizure."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from streammon.core.saved_state import Schema

_NEEDED_AT_5, _PER_POINT = 4.0, 1.25
# So that no single answer, however sure, is enough.
_MOST_GAINED, _MOST_LOST, _LOST_WHILE_BLIND = 1.5, 2.0, 0.3
# A seizure goes on while the answer comes this near to the threshold.
_STILL_LIKELY, _QUIET_S = -2.0, 10
# But not for good: a new background that the model finds just short of a seizure would keep the alarm on,
# and the baseline from ever learning it.
_LONGEST_IN_DOUBT_S = 30
# An answer is about the four seconds before it, and rises when about half of them are seizure.
_ONSET_LAG_S, _END_LAG_S = 3.0, 3.0
# After a seizure, the averaged inputs keep the answer just under the threshold for up to this long.
_FADING_S = 6.0


class SeizureSpan(NamedTuple):
    onset_s: float
    raised_s: float
    ended_s: float | None


def needed_evidence(sensitivity: float) -> float:
    return float(_NEEDED_AT_5 * _PER_POINT ** (5 - sensitivity))


class Decision:
    STATE = Schema(
        evidence="evidence",
        since_s="_since_s",
        likely_s="likely_s",
        sure_s="_sure_s",
        in_seizure="in_seizure",
    ).adding(in_doubt_s="_in_doubt_s")

    def __init__(self, sensitivity: float) -> None:
        self.needed = needed_evidence(sensitivity)
        self.evidence = self._in_doubt_s = 0.0
        self.in_seizure = False
        self._since_s = self.likely_s = self._sure_s = -math.inf

    @property
    def onset_s(self) -> float:
        return self._since_s - _ONSET_LAG_S

    @property
    def end_s(self) -> float:
        return max(self._sure_s, self.likely_s - _FADING_S) - _END_LAG_S

    def update(self, time_s: float, margin: float) -> None:
        """`margin` is the log odds over the model's threshold; NaN without usable signal."""
        if margin > _STILL_LIKELY:
            if not (self.evidence or self.in_seizure) and time_s > self.likely_s + 2:
                self._since_s = time_s
            self.likely_s = time_s
        if margin > 0:
            self._sure_s = time_s
        gain = -_LOST_WHILE_BLIND if math.isnan(margin) else min(max(margin, -_MOST_LOST), _MOST_GAINED)
        self.evidence = min(max(self.evidence + gain, 0.0), 2 * self.needed)
        if not math.isnan(margin):
            self._in_doubt_s = (
                self._in_doubt_s + 1 if self.in_seizure and self.evidence < self.needed else 0.0
            )
        if not self.in_seizure:
            self.in_seizure = self.evidence >= self.needed
        elif time_s >= self.likely_s + _QUIET_S or self._in_doubt_s >= _LONGEST_IN_DOUBT_S:
            self.forget()

    def forget(self) -> None:
        self.evidence, self.in_seizure = 0.0, False


def seizures_in(margins: Iterable[tuple[float, float]], sensitivity: float) -> list[SeizureSpan]:
    """What the alarm would make of these times and margins."""
    decision, spans = Decision(sensitivity), list[SeizureSpan]()
    for time_s, margin in margins:
        was_in_seizure = decision.in_seizure
        decision.update(time_s, margin)
        if decision.in_seizure and not was_in_seizure:
            spans.append(
                SeizureSpan(max(decision.onset_s, (spans[-1].ended_s or 0.0) if spans else 0.0), time_s, None)
            )
        elif was_in_seizure and not decision.in_seizure:
            spans[-1] = spans[-1]._replace(ended_s=max(decision.end_s, spans[-1].raised_s))
    return spans
