"""A pipeline's open alerts: which of them are switched off, and which go on after a restart."""

from collections.abc import Iterable

from streammon.alerts.alert import Alert
from streammon.alerts.slot import AlertSlot, ended, slot_key

SWITCHED_OFF_OUTCOME = "its alarm was switched off"


class OpenAlerts:
    def __init__(self, slots: list[AlertSlot]) -> None:
        self._slots = slots
        self._off: tuple[str, ...] = ()
        self._settle_at_step = 0

    @property
    def kinds(self) -> set[str]:
        return {slot.kind for slot in self._slots if slot.alert}

    @property
    def alerts(self) -> list[Alert]:
        return [slot.alert for slot in self._slots if slot.alert]

    def switch_off(self, kinds: tuple[str, ...], time_s: float) -> list[Alert]:
        """All others are switched on. Return the alerts that this ends or brings back."""
        before, self._off, changed = self._off, kinds, []
        for alert in self.alerts:
            if alert.kind in kinds and alert.kind not in before:
                changed.append(ended(alert, time_s, SWITCHED_OFF_OUTCOME))
            elif alert.kind in before and alert.kind not in kinds:
                changed.append(alert)
        return changed

    def switched_on(self, alerts: list[Alert]) -> list[Alert]:
        return [alert for alert in alerts if alert.kind not in self._off]

    def go_on(self, logged: Iterable[Alert], time_s: float, settle_at_step: int) -> None:
        """With those that the log has open, where the checkpoint left off."""
        by_slot, self._settle_at_step = {slot_key(alert): alert for alert in logged}, settle_at_step
        for slot in self._slots:
            slot.go_on(by_slot.get(slot.key), time_s)

    def carry_over(self, logged: Iterable[Alert], seen_s: float, back_s: float, settle_at_step: int) -> None:
        """As `go_on`, but over a break from `seen_s` to `back_s`."""
        by_slot, self._settle_at_step = {slot_key(alert): alert for alert in logged}, settle_at_step
        seen_s = max([seen_s, *(alert.raised_s for alert in by_slot.values())])
        for slot in self._slots:
            slot.carry_over(by_slot.get(slot.key), min(seen_s, back_s), back_s)

    def settle(self, step: int) -> list[Alert]:
        """In time, give up what no detector has found again. Return the rest, in case the log lacks them."""
        if not 0 < self._settle_at_step <= step:
            return []
        self._settle_at_step = 0
        self.give_up()
        return self.alerts

    def give_up(self) -> None:
        for slot in self._slots:
            slot.give_up()

    def take_given_up(self) -> list[Alert]:
        return [alert for slot in self._slots for alert in slot.take_given_up()]

    def end(self, time_s: float, outcome: str) -> list[Alert]:
        return [alert for slot in self._slots for alert in slot.end(time_s, outcome)]
