"""The alert log: each alert's latest state, every event in order, and how far each sink has got.

What the disk refuses waits in memory and is read like the rest, so a full disk stops no alarm.
"""

import contextlib
import sqlite3
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgspec

from streammon.alerts.alert import Alert
from streammon.alerts.event import MOST_IN_MEMORY, Event, is_active
from streammon.errors import InputError
from streammon.storage.alert_log_schema import FILE_NAME, open_database

_MOST_UNWRITTEN = 100_000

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
        self._delivered: dict[str, int] = {}
        try:
            self._database = open_database(directory)
        except sqlite3.Error as error:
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
                self._database.executemany("REPLACE INTO sinks VALUES (?, ?)", self._delivered.items())
        except sqlite3.Error as error:
            self.failure = str(error)
            return False
        self._unwritten.clear()
        self.failure = ""
        return True

    def newest(self, stream: str | None, limit: int) -> list[Alert]:
        query = "SELECT json FROM alerts WHERE ?1 IS NULL OR stream = ?1 ORDER BY number DESC LIMIT ?2"
        alerts = {
            alert.id: alert for alert in map(_decode_alert, reversed(self._column(query, stream, limit)))
        }
        alerts |= {e.alert.id: e.alert for e in self._unwritten if e.alert and stream in (None, e.stream)}
        return list(reversed(alerts.values()))[:limit]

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
        stored = self._events("?1 IS NULL OR stream = ?1 ORDER BY number DESC LIMIT ?2", stream, limit)
        return (unwritten + stored)[:limit]

    def silences(self) -> dict[str, float]:
        """For each stream that was ever silenced, until when."""
        events = self._events("alert_id IS NULL AND action = 'silenced' ORDER BY number")
        return {event.stream: event.silenced_until or 0.0 for event in events}

    def enrol(self, sink: str) -> None:
        """A sink that the log has never seen gets only what happens from now on."""
        known = self._column("SELECT delivered FROM sinks WHERE name = ?", sink)
        self.note_delivered(sink, known[0] if known else self._last_number)

    def next_pending(self, sink: str) -> Event | None:
        after = self._delivered[sink]
        stored = self._events("number > ? AND +alert_id IS NOT NULL ORDER BY number LIMIT 1", after)
        return next(iter(stored or (e for e in self._unwritten if e.alert and e.number > after)), None)

    def count_pending(self, sink: str) -> int:
        after = self._delivered[sink]
        stored = self._column("SELECT count(alert_id) FROM events WHERE number > ?", after)
        return int(sum(stored)) + sum(e.alert is not None and e.number > after for e in self._unwritten)

    def note_delivered(self, sink: str, number: int) -> None:
        self._delivered[sink] = number
        if not self.failure:
            self.flush()

    def prune(self, before: float) -> None:
        """Forget what last changed `before` that time, unless it is active or a sink has yet to get it."""
        delivered = min(self._delivered.values(), default=self._last_number)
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

    def close(self) -> None:
        self.flush()
        self._database.close()

    def _insert(self, event: Event) -> None:
        execute, alert = self._database.execute, event.alert
        if alert is not None:
            execute(
                "INSERT INTO alerts (id, stream, json, changed_at, active) VALUES (?, ?, ?, ?, ?) "
                "ON CONFLICT (id) DO UPDATE SET (json, changed_at, active) = "
                "(excluded.json, excluded.changed_at, excluded.active)",
                (alert.id, alert.stream, msgspec.json.encode(alert).decode(), event.at, is_active(alert)),
            )
            if event.action == "reminder":  # a sink that was away for a night needs only the last
                execute("DELETE FROM events WHERE alert_id = ? AND action = 'reminder'", (alert.id,))
        execute(
            "INSERT INTO events VALUES (?, ?, ?, ?, ?, ?)",
            (
                event.number,
                event.at,
                event.action,
                event.stream,
                alert and alert.id,
                msgspec.json.encode(event).decode(),
            ),
        )
        if self._in_memory:
            for table, most in (("alerts", MOST_IN_MEMORY), ("events", 3 * MOST_IN_MEMORY)):
                execute(f"DELETE FROM {table} WHERE number <= (SELECT max(number) FROM {table}) - {most}")

    def _events(self, condition: str, *values: object) -> list[Event]:
        return list(map(_decode_event, self._column(f"SELECT json FROM events WHERE {condition}", *values)))

    def _column(self, query: str, *values: object) -> list[Any]:
        """A log that cannot be read must not stop new alarms either."""
        try:
            return [value for (value,) in self._database.execute(query, values)]
        except sqlite3.Error as error:
            self.failure = str(error)
            return []
