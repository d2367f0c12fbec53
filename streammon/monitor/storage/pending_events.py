"""Which of the alert log's events each sink has yet to get."""

import json
import sqlite3
from collections.abc import Callable, Collection

from streammon.alerts.event import Event
from streammon.monitor.storage.alert_log_salvage import decode_event
from streammon.monitor.storage.deliveries import AGAIN, REFUSED, TAKEN, Deliveries, Delivery

IN_LIST = "IN (SELECT value FROM json_each(?))"  # the parameter holds a JSON list
OF_UNDELIVERED = f"id IN (SELECT alert_id FROM events WHERE number > ? OR number {IN_LIST})"


class PendingEvents:
    """Reads the log's database in memory, which holds the events of a sink that is far behind in batches."""

    def __init__(
        self, memory: sqlite3.Connection, deliveries: Deliveries, last_event: Callable[[], int]
    ) -> None:
        self._memory, self._deliveries, self._last_event = memory, deliveries, last_event
        self.only_on_disk_to = 0  # up to this event, memory may lack undelivered ones
        self.recalled: dict[str, list[int]] = {}  # by sink: those of them that it is being given

    def first(self, sink: str, streams: Collection[str] = (), alerts: Collection[str] = ()) -> Event | None:
        """The oldest, other than those of these streams and alerts."""
        place, done, again = self._standing(sink)
        wanted = f"+alert_id IS NOT NULL AND stream NOT {IN_LIST} AND alert_id NOT {IN_LIST}"
        first, skipped = f"{wanted} ORDER BY number LIMIT 1", (json.dumps([*streams]), json.dumps([*alerts]))
        found = events_where(self._memory, f"number {IN_LIST} AND {first}", again, *skipped)
        later = f"number > ? AND number <= ? AND number NOT {IN_LIST} AND {first}"
        found += events_where(self._memory, later, place, self.horizon(sink), done, *skipped)
        return min(found, key=lambda event: event.number, default=None)

    def count(self, sink: str) -> int:
        place, done, again = self._standing(sink)
        later = f"SELECT count(alert_id) FROM events WHERE number > ? AND number NOT {IN_LIST}"
        earlier = f"SELECT count(*) FROM events WHERE number <= ? AND number {IN_LIST}"
        query = f"SELECT ({later}) + ({earlier})"
        return int(self._memory.execute(query, (place, done, place, again)).fetchone()[0])

    def settle(self, sink: str, number: int, refusal: str = "") -> None:
        """The sink has taken the event, or refused it for good."""
        self._deliveries.mark(sink, number, REFUSED if refusal else TAKEN, refusal)
        pending = self.first(sink)
        self._deliveries.move(sink, pending.number - 1 if pending else self.horizon(sink))

    def refused(self, sink: str) -> list[tuple[Event, Delivery]]:
        marks = self._deliveries.marked(sink, REFUSED)
        events = events_where(self._memory, f"number {IN_LIST} ORDER BY number", json.dumps(list(marks)))
        return [(event, marks[event.number]) for event in events]

    def send_again(self, sink: str) -> int:
        """What it refused, and all that followed for those alerts, so that their latest states come last."""
        refused, first = self.refused(sink), dict[str, int]()
        for event, _ in refused:
            first.setdefault(event.alert.id if event.alert else "", event.number)
        for alert_id, number in first.items():
            for event in events_where(self._memory, "alert_id = ? AND number >= ?", alert_id, number):
                self._deliveries.mark(sink, event.number, AGAIN)
        return len(refused)

    def undelivered(self, places: Collection[int]) -> tuple[int, str]:
        """The parameters of `OF_UNDELIVERED`."""
        recalled = [number for numbers in self.recalled.values() for number in numbers]
        since = max(min(places, default=self._last_event()), self.only_on_disk_to)
        return since, json.dumps(self._deliveries.marked_numbers + recalled)

    def horizon(self, sink: str) -> int:
        """Memory holds every event that the sink has yet to get, up to this one."""
        reached = max([self._deliveries.places[sink], *self.recalled.get(sink, ())[-1:]])
        return self._last_event() if reached >= self.only_on_disk_to else reached

    def forget_deleted(self) -> None:
        query = "SELECT value FROM json_each(?) WHERE value NOT IN (SELECT number FROM events)"
        for sink in self._deliveries.places:
            marked = json.dumps([*self._deliveries.marked(sink, TAKEN, REFUSED, AGAIN)])
            for (number,) in self._memory.execute(query, (marked,)).fetchall():
                self._deliveries.mark(sink, number, None)

    def _standing(self, sink: str) -> tuple[int, str, str]:
        """Its place; and as JSON, the later events that it is done with and those that it is to get again."""
        place, marked = self._deliveries.places[sink], self._deliveries.marked
        done = [number for number in marked(sink, TAKEN, REFUSED) if number > place]
        return place, json.dumps(done), json.dumps(list(marked(sink, AGAIN)))


def events_where(database: sqlite3.Connection, condition: str, *values: object) -> list[Event]:
    rows = database.execute(f"SELECT json FROM events WHERE {condition}", values)
    return [decode_event(text) for (text,) in rows]
