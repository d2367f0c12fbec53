"""How far each durable sink has got in the alert log. It is held in memory, and written with the log."""

import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from streammon.monitor.clock import Clock
from streammon.monitor.storage.alert_log_writer import PendingWrite

TAKEN, REFUSED, AGAIN = "taken", "refused", "again"


class Delivery(NamedTuple):
    state: str
    cause: str
    at: float  # Unix time


class Deliveries:
    """A sink is done with each event up to its place, and with none after it, except for those marked."""

    def __init__(self, database: sqlite3.Connection, on_change: Callable[[], None], clock: Clock) -> None:
        self._on_change, self._clock = on_change, clock
        self._known: dict[str, int] = dict(database.execute("SELECT name, delivered FROM sinks"))
        self.places: dict[str, int] = {}  # of the sinks that are configured now
        self._marks: defaultdict[str, dict[int, Delivery]] = defaultdict(dict)
        self._changed: set[tuple[str, int]] = set()
        for sink, number, *mark in database.execute("SELECT * FROM deliveries ORDER BY number"):
            self._marks[sink][number] = Delivery(*mark)

    @property
    def earlier_places(self) -> list[int]:
        """Of every sink that the log has known."""
        return list(self._known.values())

    @property
    def marked_numbers(self) -> list[int]:
        return [number for marks in self._marks.values() for number in marks]

    def enrol(self, sink: str, first_place: int) -> None:
        """A sink that the log has never seen begins at `first_place`, or where its URL's first target is."""
        self.places[sink] = self._known.get(sink, self._known.get(sink.partition(".")[0], first_place))
        self._on_change()

    def marked(self, sink: str, *states: str) -> dict[int, Delivery]:
        return {number: mark for number, mark in self._marks[sink].items() if mark.state in states}

    def count_refused(self, sink: str) -> int:
        return len(self.marked(sink, REFUSED))

    def mark(self, sink: str, number: int, state: str | None, cause: str = "") -> None:
        self._changed.add((sink, number))
        self._on_change()
        if state is None:
            self._marks[sink].pop(number, None)
        else:
            self._marks[sink][number] = Delivery(state, cause, self._clock())

    def move(self, sink: str, place: int) -> None:
        self.places[sink] = place = max(place, self.places[sink])
        for number in (number for number in self.marked(sink, TAKEN) if number <= place):
            self.mark(sink, number, None)

    def note_all_changed(self) -> None:
        self._changed |= {(sink, number) for sink, marks in self._marks.items() for number in marks}

    def take_changes(self) -> Iterator[PendingWrite]:
        changed, self._changed = self._changed, set()
        yield "sinks", [("REPLACE INTO sinks VALUES (?, ?)", each) for each in self.places.items()]
        for sink, number in changed:
            if mark := self._marks[sink].get(number):
                yield (
                    (sink, number),
                    [("REPLACE INTO deliveries VALUES (?, ?, ?, ?, ?)", (sink, number, *mark))],
                )
            else:
                yield (
                    (sink, number),
                    [("DELETE FROM deliveries WHERE sink = ? AND number = ?", (sink, number))],
                )
