"""The alert log: each alert's latest state, every event in order, and how far each sink has got.

What the disk refuses waits in memory and is read like the rest, so a full disk stops no alarm.
"""

import contextlib
import json
import sqlite3
from collections import deque
from collections.abc import Callable, Collection, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import msgspec

from streammon.alerts.alert import Alert
from streammon.alerts.event import MOST_IN_MEMORY, Event, is_active
from streammon.alerts.stay import Stay
from streammon.core.errors import InputError
from streammon.monitor.storage.alert_log_schema import FILE_NAME, open_database
from streammon.monitor.storage.alert_search import CONDITION, Search
from streammon.monitor.storage.deliveries import AGAIN, REFUSED, TAKEN, Deliveries, Delivery
from streammon.monitor.storage.stays import Stays

_MOST_UNWRITTEN = 100_000
_LIST = "(SELECT value FROM json_each(?))"  # a parameter that holds a JSON list

_decode_alert = msgspec.json.Decoder(Alert).decode
_decode_event = msgspec.json.Decoder(Event).decode


class AlertLog:
    """Kept in `directory`; without one, the newest 10,000 alerts are kept in memory."""

    def __init__(self, directory: Path | None, make_room: Callable[[], None] = lambda: None) -> None:
        """`make_room` is called when a write has failed, before it is tried again."""
        self.failure = ""  # why the last write failed, while it still does
        self.lost = 0
        self._in_memory = directory is None
        self._make_room = make_room
        self._unwritten: deque[Event] = deque(maxlen=_MOST_UNWRITTEN)
        try:
            self._database = open_database(directory)
            self.deliveries = Deliveries(self._database)
            self.stays = Stays(self._database, self._in_memory)
        except (sqlite3.Error, msgspec.DecodeError) as error:
            raise InputError(f"cannot keep {FILE_NAME} in {directory}: {error}") from None
        self._last_number: int = next(iter(self._column("SELECT seq FROM sqlite_sequence")), 0)

    @property
    def unwritten(self) -> int:
        return len(self._unwritten)

    def append(self, event: Event) -> Event:
        self._last_number += 1
        event = msgspec.structs.replace(event, number=self._last_number)
        self.lost += len(self._unwritten) == _MOST_UNWRITTEN
        self._unwritten.append(event)
        if not self.failure and not self.flush():
            self._make_room()
            self.flush()
        return event

    def flush(self) -> bool:
        try:
            with self._database:
                for event in self._unwritten:
                    self._insert(event)
                self.deliveries.write(self._database)
                self.stays.write(self._database)
        except sqlite3.Error as error:
            self.failure = str(error)
            return False
        self._unwritten.clear()
        self.deliveries.note_written()
        self.stays.note_written()
        self.failure = ""
        return True

    def newest(self, stream: str | None, limit: int, search: Search | None = None) -> list[Alert]:
        query = f"SELECT json FROM alerts WHERE {CONDITION} ORDER BY number DESC LIMIT :limit"
        search = search or Search()
        alerts = {
            a.id: a
            for a in map(
                _decode_alert, reversed(self._column(query, stream=stream, limit=limit, **search._asdict()))
            )
        }
        for event in self._unwritten:
            if event.alert and stream in (None, event.stream) and search.finds(event.alert, event.stay):
                alerts[event.alert.id] = event.alert
        return list(reversed(alerts.values()))[:limit]

    def of_stay(self, stay: str) -> list[tuple[Alert, float]]:
        """Oldest first, each with what makes its seconds the stay's."""
        query = "SELECT {} FROM alerts WHERE stay = ? ORDER BY number"
        stored = zip(*(self._column(query.format(name), stay) for name in ("json", "offset_s")), strict=False)
        found = [(_decode_alert(text), offset_s) for text, offset_s in stored]
        found += [(e.alert, e.offset_s) for e in self._unwritten if e.alert and e.stay == stay]
        return list({each[0].id: each for each in found}.values())

    def stay_of(self, alert_id: str) -> tuple[str, float] | None:
        """With what makes the alert's seconds the stay's."""
        for text in self._column("SELECT json_array(stay, offset_s) FROM alerts WHERE id = ?", alert_id):
            return msgspec.json.decode(text, type=tuple[str, float])
        return next(
            ((e.stay, e.offset_s) for e in self._unwritten if e.alert and e.alert.id == alert_id), None
        )

    def actions(self, stay: str) -> list[Event]:
        """What people did, oldest first."""
        stored = self._events("stay = ? AND json_extract(json, '$.by') IS NOT NULL ORDER BY number", stay)
        return stored + [event for event in self._unwritten if event.stay == stay and event.by]

    def erase(self, stay: Stay) -> None:
        """Raises OSError if the disk refuses."""
        self.stays.remove(stay)
        self._unwritten = deque((e for e in self._unwritten if e.stay != stay.id), _MOST_UNWRITTEN)
        try:
            with self._database as database:
                for table in ("alerts", "events"):
                    database.execute(f"DELETE FROM {table} WHERE stay = ?", (stay.id,))
            self._forget_marks_of_deleted_events()
            self.flush()
            self._database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        except sqlite3.Error as error:
            self.stays.all[stay.id] = stay
            raise OSError(str(error)) from None

    def find(self, alert_id: str) -> Alert | None:
        found = [*map(_decode_alert, self._column("SELECT json FROM alerts WHERE id = ?", alert_id))]
        found += [event.alert for event in self._unwritten if event.alert and event.alert.id == alert_id]
        return found[-1] if found else None

    def active(self) -> list[Alert]:
        return list(map(_decode_alert, self._column("SELECT json FROM alerts WHERE active ORDER BY number")))

    def history(self, alert_id: str) -> list[Event]:
        stored = self._events("alert_id = ? ORDER BY number", alert_id)
        return stored + [event for event in self._unwritten if event.alert and event.alert.id == alert_id]

    def events(self, stream: str | None, limit: int) -> list[Event]:
        """Newest first."""
        unwritten = [event for event in reversed(self._unwritten) if stream in (None, event.stream)]
        stored = self._events("? IS NULL OR stream = ? ORDER BY number DESC LIMIT ?", stream, stream, limit)
        return (unwritten + stored)[:limit]

    def silences(self) -> dict[str, float]:
        """For each stream that was ever silenced, until when."""
        events = self._events("alert_id IS NULL AND action = 'silenced' ORDER BY number")
        return {event.stream: event.silenced_until or 0.0 for event in events}

    def enrol(self, sink: str) -> None:
        self.deliveries.enrol(sink, self._last_number)
        self.write_changes()

    def next_pending(
        self, sink: str, streams: Collection[str] = (), alerts: Collection[str] = ()
    ) -> Event | None:
        """The oldest event that the sink has yet to get, other than those of these streams and alerts."""
        place, done, again = self._standing(sink)
        wanted = f"+alert_id IS NOT NULL AND stream NOT IN {_LIST} AND alert_id NOT IN {_LIST}"
        skipped = json.dumps(list(streams)), json.dumps(list(alerts))
        stored = self._events(
            f"number IN {_LIST} AND {wanted} ORDER BY number LIMIT 1",
            json.dumps(again),
            *skipped,
        )
        stored += self._events(
            f"number > ? AND number NOT IN {_LIST} AND {wanted} ORDER BY number LIMIT 1",
            place,
            json.dumps(done),
            *skipped,
        )
        unwritten = (
            e
            for e in self._unwritten_pending(sink)
            if e.stream not in streams and e.alert and e.alert.id not in alerts
        )
        return min(stored or islice(unwritten, 1), key=lambda event: event.number, default=None)

    def count_pending(self, sink: str) -> int:
        place, done, again = self._standing(sink)
        later = f"SELECT count(alert_id) FROM events WHERE number > ? AND number NOT IN {_LIST}"
        earlier = f"SELECT count(*) FROM events WHERE number <= ? AND number IN {_LIST}"
        stored = self._column(later, place, json.dumps(done)) + self._column(
            earlier, place, json.dumps(again)
        )
        return int(sum(stored)) + sum(1 for _ in self._unwritten_pending(sink))

    def settle(self, sink: str, number: int, refusal: str = "") -> None:
        """The sink has taken the event, or refused it for good."""
        self.deliveries.mark(sink, number, REFUSED if refusal else TAKEN, refusal)
        failure, pending = self.failure, self.next_pending(sink)
        if failure == self.failure:  # or the log could not be read, and nothing is known
            self.deliveries.move(sink, pending.number - 1 if pending else self._last_number)
        self.write_changes()

    def refused(self, sink: str) -> list[tuple[Event, Delivery]]:
        marks = self.deliveries.marked(sink, REFUSED)
        events = self._events(f"number IN {_LIST} ORDER BY number", json.dumps(list(marks)))
        return [
            (event, marks[event.number]) for event in (*events, *self._unwritten) if event.number in marks
        ]

    def send_again(self, sink: str) -> int:
        """What it refused, and all that followed for those alerts, so that their latest states come last."""
        refused, first = self.refused(sink), dict[str, int]()
        for event, _ in refused:
            first.setdefault(event.alert.id if event.alert else "", event.number)
        for alert_id, number in first.items():
            for event in (event for event in self.history(alert_id) if event.number >= number):
                self.deliveries.mark(sink, event.number, AGAIN)
        self.write_changes()
        return len(refused)

    def prune(self, before: float) -> None:
        """Forget what last changed `before` that time, unless it is active or a sink has yet to get it."""
        delivered = min(self.deliveries.places.values(), default=self._last_number)
        with contextlib.suppress(sqlite3.Error), self._database as database:
            database.execute(
                "DELETE FROM alerts WHERE NOT active AND changed_at < ? AND id NOT IN "
                "(SELECT alert_id FROM events WHERE number > ? AND alert_id IS NOT NULL)",
                (before, delivered),
            )
            database.execute(
                "DELETE FROM events WHERE at < ? AND NOT EXISTS (SELECT 1 FROM alerts WHERE id = alert_id)",
                (before,),
            )
        for stay in [each for each in self.stays.all.values() if each.ended_at and each.ended_at < before]:
            if not self._column("SELECT 1 FROM alerts WHERE stay = ? LIMIT 1", stay.id):
                self.stays.remove(stay)
        self._forget_marks_of_deleted_events()

    def close(self) -> None:
        self.flush()
        self._database.close()

    def _standing(self, sink: str) -> tuple[int, list[int], list[int]]:
        """Its place, the later events that it is done with, and those that it is to get again."""
        place, marked = self.deliveries.places[sink], self.deliveries.marked
        return place, [n for n in marked(sink, TAKEN, REFUSED) if n > place], list(marked(sink, AGAIN))

    def _unwritten_pending(self, sink: str) -> Iterator[Event]:
        place, done, again = self._standing(sink)
        return (
            e
            for e in self._unwritten
            if e.alert and (e.number in again or (e.number > place and e.number not in done))
        )

    def write_changes(self) -> None:
        if not self.failure:
            self.flush()

    def _forget_marks_of_deleted_events(self) -> None:
        query = "SELECT number FROM deliveries WHERE sink = ? AND number NOT IN (SELECT number FROM events)"
        for sink in self.deliveries.places:
            for number in self._column(query, sink):
                self.deliveries.mark(sink, number, None)

    def _insert(self, event: Event) -> None:
        execute, alert = self._database.execute, event.alert
        if alert is not None:
            execute(
                "INSERT INTO alerts (id, stream, json, changed_at, active, stay, offset_s) "
                "VALUES (?, ?, ?, ?, ?, ?, ?) "
                "ON CONFLICT (id) DO UPDATE SET (json, changed_at, active) = "
                "(excluded.json, excluded.changed_at, excluded.active)",
                (
                    alert.id,
                    alert.stream,
                    msgspec.json.encode(alert).decode(),
                    event.at,
                    is_active(alert),
                    event.stay,
                    event.offset_s,
                ),
            )
            if event.action == "reminder":  # a sink that was away for a night needs only the last
                execute("DELETE FROM events WHERE alert_id = ? AND action = 'reminder'", (alert.id,))
                self._forget_marks_of_deleted_events()
        execute(
            "INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?)",
            (
                event.number,
                event.at,
                event.action,
                event.stream,
                alert and alert.id,
                msgspec.json.encode(event).decode(),
                event.stay,
            ),
        )
        if self._in_memory:
            for table, most in (("alerts", MOST_IN_MEMORY), ("events", 3 * MOST_IN_MEMORY)):
                execute(f"DELETE FROM {table} WHERE number <= (SELECT max(number) FROM {table}) - {most}")

    def _events(self, condition: str, *values: object) -> list[Event]:
        return list(map(_decode_event, self._column(f"SELECT json FROM events WHERE {condition}", *values)))

    def _column(self, query: str, *values: object, **named: object) -> list[Any]:
        """A log that cannot be read must not stop new alarms either."""
        try:
            return [value for (value,) in self._database.execute(query, named or values)]
        except sqlite3.Error as error:
            self.failure = str(error)
            return []
