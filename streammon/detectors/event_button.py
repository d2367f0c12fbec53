"""The `event_button` alarm: a marker whose label was set to sound."""

from collections.abc import Iterable, Sequence

from streammon.alerts.alert import Alert
from streammon.alerts.slot import AlertSlot, Moment
from streammon.core.markers import Marker
from streammon.core.saved_state import Schema

KIND = "event_button"
_OPEN_S = 10.0  # presses that follow sooner are one alarm


class EventButton:
    STATE = Schema(slot="slot", waiting=("_waiting", list[tuple[float, Marker]]), until_s="_until_s")

    def __init__(self, stream: str, labels: Sequence[str]) -> None:
        self.slot, self._labels = AlertSlot(stream, KIND, "high"), {label.casefold() for label in labels}
        self._waiting: list[tuple[float, Marker]] = []  # each with when it is due
        self._until_s = 0.0

    @property
    def is_set(self) -> bool:
        return bool(self._labels)

    def take(self, markers: Iterable[Marker], now_s: float) -> None:
        own = (each for each in markers if each.label.casefold() in self._labels)
        self._waiting = sorted([*self._waiting, *((max(each.onset_s, now_s), each) for each in own)])

    def update(self, now: Moment, is_on: bool) -> list[Alert]:
        """It needs no further signal, and its times do not depend on when it is called."""
        alerts = []
        while self._waiting and self._waiting[0][0] <= now.time_s + 1e-6:
            due_s, (onset_s, _, label) = self._waiting.pop(0)
            alerts += self.slot.end(self._until_s) if due_s >= self._until_s else []
            self._until_s = due_s + _OPEN_S
            if is_on and self.slot.alert is None:
                summary = f"The marker {label!r} came at {onset_s:.0f} s."
                alerts.append(self.slot.open(now._replace(time_s=due_s), onset_s, (), summary, ()))
        return alerts + (self.slot.end(self._until_s) if now.time_s >= self._until_s else [])
