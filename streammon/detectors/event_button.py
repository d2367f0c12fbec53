"""The `event_button` alarm: a marker whose label was set to sound."""

from collections.abc import Iterable, Sequence

from streammon.alerts.alert import Alert
from streammon.alerts.slot import AlertSlot, Moment
from streammon.core.markers import Marker
from streammon.core.saved_state import Schema

KIND = "event_button"
_OPEN_S = 10.0  # presses that follow sooner are one alarm


class EventButton:
    STATE = Schema(slot="slot", waiting=("_waiting", list[Marker]), until_s="_until_s")

    def __init__(self, stream: str, labels: Sequence[str]) -> None:
        self.slot, self._labels = AlertSlot(stream, KIND, "high"), {label.casefold() for label in labels}
        self._waiting: list[Marker] = []
        self._until_s = 0.0

    @property
    def is_set(self) -> bool:
        return bool(self._labels)

    def take(self, markers: Iterable[Marker]) -> None:
        self._waiting = sorted(
            [*self._waiting, *(each for each in markers if each.label.casefold() in self._labels)]
        )

    def update(self, now: Moment, is_on: bool) -> list[Alert]:
        alerts = []
        while self._waiting and self._waiting[0].onset_s < now.time_s:
            onset_s, _, label = self._waiting.pop(0)
            self._until_s = now.time_s + _OPEN_S
            if is_on and self.slot.alert is None:
                alerts.append(
                    self.slot.open(now, onset_s, (), f"The marker {label!r} came at {onset_s:.0f} s.", ())
                )
        return alerts + (self.slot.end(now.time_s) if now.time_s >= self._until_s else [])
