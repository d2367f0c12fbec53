"""The `transition` alert: the stream is in a regime that is new or rare for it."""

import math

from streammon.alerts.alert import Alert
from streammon.alerts.slot import AlertSlot, Moment
from streammon.alerts.wording import channel_list, measure_words, rounded
from streammon.core.saved_state import Schema
from streammon.detectors.regimes.tracker import RegimeTracker

# A regime is familiar if it has had this share of the time before. It becomes so by lasting `settle_s`, or
# three times as long as all before it, so that a few odd seconds at the start raise no long alert.
_FAMILIAR_SHARE, _OUTLASTING = 0.2, 3
# In steps. After a break, the followers need time to see whether the regime still holds.
_SHORTEST, _AFTER_A_BREAK, _BLIND = 10, 25, 20
# A seizure goes through several regimes, but is one event. A later change is another.
_ONE_EVENT, _MOST_TOLD, _WENT_ON = 120, 3, ". It went on to "


class TransitionDetector:
    STATE = Schema(2, slot="slot").adding(
        home="_home",
        told_s="_told_s",
        told="_told",
        quiet_steps="_quiet_steps",
        blind_steps="_blind_steps",
        back_s="_back_s",
    )
    STATE.upgrading(1, lambda old: {"slot": old["slot"]})

    def __init__(self, stream: str, regimes: RegimeTracker, settle_s: float, step_s: float) -> None:
        self.slot = AlertSlot(stream, "transition", "low")
        self._regimes, self._settle_steps, self._step_s = regimes, settle_s, step_s
        self._home = regimes.segment.regime  # the last familiar one
        self._told, self._told_s = 0, -math.inf  # the regime that the alert tells of, and since when
        self._quiet_steps = self._blind_steps = 0
        self._back_s = -math.inf  # since when the signal has been unbroken

    @property
    def is_at_home(self) -> bool:
        """Whether the stream is in a familiar regime."""
        return self._regimes.segment.regime == self._home

    def update(self, now: Moment, is_usable: bool) -> list[Alert]:
        segment, (alike, before) = self._regimes.segment, self._regimes.steps_before()
        is_known = self.is_at_home or alike >= min(_FAMILIAR_SHARE * before, self._settle_steps)
        if is_known or alike + self._regimes.steps >= min(_OUTLASTING * before, self._settle_steps):
            self._home, self._quiet_steps, self._blind_steps = segment.regime, 0, 0
            if is_known and -math.inf < self._told_s < segment.start_s:
                return self.slot.end(segment.start_s, f"it was back in the familiar regime {segment.regime}")
            return self.slot.end(now.time_s, "that regime became familiar")
        self._blind_steps = 0 if is_usable else self._blind_steps + 1
        if self._blind_steps >= _BLIND:
            self.interrupt(now.time_s)
            return self.slot.end(now.time_s - _BLIND * self._step_s, "the signal became unusable")
        self._quiet_steps = max(self._quiet_steps - 1, 0)
        if self._quiet_steps or self._regimes.steps < _SHORTEST:
            return []
        if (alert := self.slot.alert) is None:
            return [self._raise(now, alike)]
        if segment.regime == self._told:  # also after an interlude too short to tell of
            return []
        if segment.start_s > alert.onset_s + _ONE_EVENT * self._step_s:
            return [*self.slot.end(segment.start_s, "the dynamics changed again"), self._raise(now, alike)]
        self._told, self._told_s = segment.regime, segment.start_s
        channels = tuple(dict.fromkeys((*alert.channels, *self._regimes.changed)))
        told = alert.summary.removesuffix(".").split(_WENT_ON)[:_MOST_TOLD]
        summary = _WENT_ON.join([*told, f"{self._regime_words()} at {segment.start_s:.0f} s."])
        return [self.slot.update(channels=channels, summary=summary)]

    def interrupt(self, time_s: float) -> None:
        self._quiet_steps, self._back_s = _AFTER_A_BREAK, time_s

    def _raise(self, now: Moment, steps_alike: int) -> Alert:
        segment, channels, evidence = (
            self._regimes.segment,
            self._regimes.changed,
            self._regimes.evidence(self._home),
        )
        moves = ", ".join(
            f"{measure_words(item.measure)} {'rose' if item.deviation > 0 else 'fell'} "
            f"from {rounded(item.baseline, 3):g} to {rounded(item.value, 3):g}"
            for item in evidence[:2]
        )
        summary = (
            f"The dynamics changed at {segment.start_s:.0f} s on {channel_list(channels)}, to the "
            f"{'rare' if steps_alike else 'new'} {self._regime_words()}{': ' * bool(moves)}{moves}."
        )
        self._told, self._told_s = segment.regime, segment.start_s
        return self.slot.open(now, max(segment.start_s, self._back_s), channels, summary, evidence)

    def _regime_words(self) -> str:
        description = self._regimes.describe()
        return f"regime {self._regimes.segment.regime}" + f" ({description})" * bool(description)
