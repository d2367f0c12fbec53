"""The alert log: each alert's latest state, every event in order, and how far each sink has got.

Alarms and their delivery use a database in memory: the active, the undelivered and the newest alerts. Each
change is made there, and repeated in the file on a thread. So a slow or full disk stops no alarm.
"""

import asyncio
import json
import sqlite3
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import msgspec

from streammon.alerts.alert import Alert
from streammon.alerts.event import MOST_IN_MEMORY, Event, is_active
from streammon.alerts.stay import Stay
from streammon.core.errors import InputError
from streammon.monitor.clock import Clock
from streammon.monitor.storage.alert_log_file import AlertLogFile, Parameters, Statement, execute_all
from streammon.monitor.storage.alert_log_schema import FILE_NAME, open_database
from streammon.monitor.storage.alert_log_writer import AlertLogWriter, PendingWrite
from streammon.monitor.storage.deliveries import AGAIN, REFUSED, TAKEN, Deliveries, Delivery
from streammon.monitor.storage.stays import Stays

IN_LIST = "IN (SELECT value FROM json_each(?))"  # the parameter holds a JSON list
_NEWEST_BESIDE_A_FILE, _EVENTS_AN_ALERT = 2_000, 3
_SILENCES = "SELECT json FROM events WHERE alert_id IS NULL AND action = 'silenced' ORDER BY number"
_OF_UNDELIVERED = f"id IN (SELECT alert_id FROM events WHERE number > ? OR number {IN_LIST})"
_UPSERT_ALERT = """
    INSERT INTO alerts (number, id, stream, json, changed_at, active, stay, offset_s)
    VALUES (?, ?, ?, ?, ?, ?, ?, ?)
    ON CONFLICT (id) DO UPDATE SET (json, changed_at, active, stay, offset_s) =
        (excluded.json, excluded.changed_at, excluded.active, excluded.stay, excluded.offset_s)
"""

decode_alert = msgspec.json.Decoder(Alert).decode
decode_event = msgspec.json.Decoder(Event).decode


class AlertLog:
    """Kept in `directory`, if any. Only opening, `enrol`, `close` and the coroutines wait for the disk."""

    def __init__(
        self, directory: Path | None, make_room: Callable[[], None] = lambda: None, clock: Clock = time.time
    ) -> None:
        self.clock = clock
        self._memory, self._reader = open_database(None), ThreadPoolExecutor(1, "alert log reader")
        self._newest = _NEWEST_BESIDE_A_FILE if directory else MOST_IN_MEMORY
        self._file = None
        self._last_event = self._last_alert = self._trimmed_at = 0
        self._has_older = False  # whether the file holds more than memory
        try:
            self._file = AlertLogFile(directory, make_room) if directory else None
            self.writer = AlertLogWriter(self._file, self._held_changes)
            self._load(self._file.database if self._file else self._memory)
        except (sqlite3.Error, msgspec.DecodeError) as error:
            if self._file is not None:
                self._file.database.close()
            self._memory.close()
            raise InputError(f"cannot keep {FILE_NAME} in {directory}: {error}") from None

    def close(self) -> None:
        self.writer.close()
        self._reader.shutdown()
        self._memory.close()

    def append(self, event: Event) -> Event:
        self._last_event += 1
        self._last_alert += 1
        event, alert = msgspec.structs.replace(event, number=self._last_event), event.alert
        statements: list[Statement] = []
        if alert is not None:
            state = (
                msgspec.json.encode(alert).decode(),
                event.at,
                is_active(alert),
                event.stay,
                event.offset_s,
            )
            statements.append((_UPSERT_ALERT, (self._last_alert, alert.id, alert.stream, *state)))
            if event.action == "reminder":  # a sink that was away for a night needs only the last
                statements.append(
                    ("DELETE FROM events WHERE alert_id = ? AND action = 'reminder'", (alert.id,))
                )
        elif event.action == "silenced":
            self.silenced_until[event.stream] = event.silenced_until or 0.0
        row = event.number, event.at, event.action, event.stream, alert and alert.id
        text = msgspec.json.encode(event).decode()
        statements.append(("REPLACE INTO events VALUES (?, ?, ?, ?, ?, ?, ?)", (*row, text, event.stay)))
        execute_all(self._memory, statements)
        self.writer.put(event.number, statements)
        if event.action == "reminder":
            self._forget_deliveries_of_deleted_events()
        return event

    def find(self, alert_id: str) -> Alert | None:
        """Among those in memory; `recall` brings an older one there."""
        return next(map(decode_alert, self._column("SELECT json FROM alerts WHERE id = ?", alert_id)), None)

    def stay_of(self, alert_id: str) -> tuple[str, float] | None:
        """The id of the alert's stay, and the offset from the alert's seconds to that stay's."""
        query = "SELECT stay, offset_s FROM alerts WHERE id = ?"
        return next(self._memory.execute(query, (alert_id,)), None)

    def active(self) -> list[Alert]:
        return list(map(decode_alert, self._column("SELECT json FROM alerts WHERE active ORDER BY number")))

    def history(self, alert_id: str) -> list[Event]:
        return self._events("alert_id = ? ORDER BY number", alert_id)

    async def recall(self, alert_id: str) -> Alert | None:
        """Any alert of the log. Afterwards, it and its history are in memory."""
        if self._has_older and self.find(alert_id) is None:
            self._take_in(
                *await asyncio.wrap_future(self._reader.submit(self._stored, "id = ?", (alert_id,)))
            )
        return self.find(alert_id)

    async def read(self, query: str, parameters: Parameters) -> list[Any]:
        """Rows of the whole log. Their first column is a key, and they are sorted by their second."""
        stored = []
        if self._file is not None and self._has_older:
            stored = await asyncio.wrap_future(self._reader.submit(self._file.read, query, parameters))
        rows = {row[0]: row for row in (*stored, *self._memory.execute(query, parameters))}
        return sorted(rows.values(), key=lambda row: row[1])

    async def erase(self, stay: Stay) -> None:
        """Raises OSError if the disk refuses, and then the stay can be erased again."""
        statements: list[Statement] = [
            (f"DELETE FROM {table} WHERE {column} = ?", (stay.id,))
            for table, column in (("alerts", "stay"), ("events", "stay"), ("stays", "id"))
        ]
        if not await self.writer.flush(erasing=statements):
            raise OSError(self.writer.failure)
        self.stays.remove(stay)
        self._delete(statements)

    async def prune(self, before: float) -> None:
        """Forget what last changed `before` that time, unless it is active or a sink has yet to get it."""
        delivered = min(self.deliveries.places.values(), default=self._last_event)
        of_alerts = (
            "DELETE FROM alerts WHERE NOT active AND changed_at < ? AND id NOT IN "
            "(SELECT alert_id FROM events WHERE number > ? AND alert_id IS NOT NULL)"
        )
        of_events = (
            "DELETE FROM events WHERE at < ? AND NOT EXISTS (SELECT 1 FROM alerts WHERE id = alert_id)"
        )
        self._delete([(of_alerts, (before, delivered)), (of_events, (before,))])
        await self.writer.flush()
        for stay in [each for each in self.stays.all.values() if each.ended_at and each.ended_at < before]:
            if not await self.read("SELECT id, number FROM alerts WHERE stay = ? LIMIT 1", (stay.id,)):
                self.stays.remove(stay)

    def trim(self) -> None:
        """Memory gives up old alerts. Beside a file, it keeps those that the file or a sink still needs."""
        if self._trimmed_at == self._last_event or not (self.writer.is_written or self.writer.is_full):
            return
        self._trimmed_at = self._last_event
        old = f"NOT active AND NOT {self._is_new('alerts', self._newest)}"
        alerts: Statement = f"DELETE FROM alerts WHERE {old}", ()
        if self._file is not None:
            alerts = f"{alerts[0]} AND ({_OF_UNDELIVERED}) IS NOT TRUE", self._undelivered()
        events = (
            "DELETE FROM events WHERE NOT EXISTS (SELECT 1 FROM alerts WHERE id = alert_id) AND "
            f"(alert_id IS NOT NULL OR NOT {self._is_new('events', _EVENTS_AN_ALERT * self._newest)})"
        )
        before = self._memory.total_changes
        execute_all(self._memory, [alerts, (events, ())])
        self._has_older |= self._file is not None and self._memory.total_changes > before
        self._forget_deliveries_of_deleted_events()

    def enrol(self, sink: str) -> None:
        """At the start."""
        self.deliveries.enrol(sink, self._last_event)
        self._take_in(*self._stored(_OF_UNDELIVERED, self._undelivered()))

    def next_pending(
        self, sink: str, streams: Collection[str] = (), alerts: Collection[str] = ()
    ) -> Event | None:
        """The oldest event that the sink has yet to get, other than those of these streams and alerts."""
        place, done, again = self._standing(sink)
        wanted = f"+alert_id IS NOT NULL AND stream NOT {IN_LIST} AND alert_id NOT {IN_LIST}"
        first, skipped = f"{wanted} ORDER BY number LIMIT 1", (json.dumps([*streams]), json.dumps([*alerts]))
        found = self._events(f"number {IN_LIST} AND {first}", again, *skipped)
        found += self._events(f"number > ? AND number NOT {IN_LIST} AND {first}", place, done, *skipped)
        return min(found, key=lambda event: event.number, default=None)

    def count_pending(self, sink: str) -> int:
        place, done, again = self._standing(sink)
        later = f"SELECT count(alert_id) FROM events WHERE number > ? AND number NOT {IN_LIST}"
        earlier = f"SELECT count(*) FROM events WHERE number <= ? AND number {IN_LIST}"
        return int(sum(self._column(later, place, done) + self._column(earlier, place, again)))

    def settle(self, sink: str, number: int, refusal: str = "") -> None:
        """The sink has taken the event, or refused it for good."""
        self.deliveries.mark(sink, number, REFUSED if refusal else TAKEN, refusal)
        pending = self.next_pending(sink)
        self.deliveries.move(sink, pending.number - 1 if pending else self._last_event)

    def refused(self, sink: str) -> list[tuple[Event, Delivery]]:
        marks = self.deliveries.marked(sink, REFUSED)
        events = self._events(f"number {IN_LIST} ORDER BY number", json.dumps(list(marks)))
        return [(event, marks[event.number]) for event in events]

    def send_again(self, sink: str) -> int:
        """What it refused, and all that followed for those alerts, so that their latest states come last."""
        refused, first = self.refused(sink), dict[str, int]()
        for event, _ in refused:
            first.setdefault(event.alert.id if event.alert else "", event.number)
        for alert_id, number in first.items():
            for event in (event for event in self.history(alert_id) if event.number >= number):
                self.deliveries.mark(sink, event.number, AGAIN)
        return len(refused)

    def _load(self, database: sqlite3.Connection) -> None:
        def number(query: str) -> int:
            return int(next(database.execute(query), (0,))[0] or 0)

        self.deliveries = Deliveries(database, self.writer.wake, self.clock)
        self.stays = Stays(database, self._file is None, self.writer.wake, self.clock)
        silences = (decode_event(text) for (text,) in database.execute(_SILENCES))
        self.silenced_until = {event.stream: event.silenced_until or 0.0 for event in silences}  # by stream
        self._last_event = self._trimmed_at = number("SELECT seq FROM sqlite_sequence")
        self._last_alert = number("SELECT max(number) FROM alerts")
        self._take_in(*self._stored(f"active OR {self._is_new('alerts', self._newest)}", ()))
        actions = f"alert_id IS NULL AND {self._is_new('events', _EVENTS_AN_ALERT * self._newest)}"
        self._take_in([], database.execute(f"SELECT * FROM events WHERE {actions}").fetchall())
        counts = [f"SELECT count(*) FROM {table}" for table in ("alerts", "events")]
        self._has_older = any([number(query)] != self._column(query) for query in counts)

    def _stored(self, condition: str, parameters: Parameters) -> tuple[list[Any], list[Any]]:
        """The file's rows of these alerts, and of their events."""
        if self._file is None:
            return [], []
        alerts = f"FROM alerts WHERE {condition}"
        return (
            self._file.read(f"SELECT * {alerts}", parameters),
            self._file.read(f"SELECT * FROM events WHERE alert_id IN (SELECT id {alerts})", parameters),
        )

    def _take_in(self, alerts: list[Any], events: list[Any]) -> None:
        with self._memory:
            for table, rows in (("alerts", alerts), ("events", events)):
                for row in rows:
                    self._memory.execute(
                        f"INSERT OR IGNORE INTO {table} VALUES ({','.join('?' * len(row))})", row
                    )

    @staticmethod
    def _is_new(table: str, count: int) -> str:
        return (
            f"number > coalesce((SELECT number FROM {table} ORDER BY number DESC LIMIT 1 OFFSET {count}), 0)"
        )

    def _undelivered(self) -> tuple[int, str]:
        """The parameters of `_OF_UNDELIVERED`."""
        places = self.deliveries.places
        marked = [number for sink in places for number in self.deliveries.marked(sink, TAKEN, REFUSED, AGAIN)]
        return min(places.values(), default=self._last_event), json.dumps(marked)

    def _standing(self, sink: str) -> tuple[int, str, str]:
        """Its place; and as JSON, the later events that it is done with and those that it is to get again."""
        place, marked = self.deliveries.places[sink], self.deliveries.marked
        done = [number for number in marked(sink, TAKEN, REFUSED) if number > place]
        return place, json.dumps(done), json.dumps(list(marked(sink, AGAIN)))

    def _delete(self, statements: list[Statement]) -> None:
        execute_all(self._memory, statements)
        self.writer.put(object(), statements)
        self._forget_deliveries_of_deleted_events()

    def _forget_deliveries_of_deleted_events(self) -> None:
        query = "SELECT value FROM json_each(?) WHERE value NOT IN (SELECT number FROM events)"
        for sink in self.deliveries.places:
            for number in self._column(
                query, json.dumps([*self.deliveries.marked(sink, TAKEN, REFUSED, AGAIN)])
            ):
                self.deliveries.mark(sink, number, None)

    def _held_changes(self) -> Iterator[PendingWrite]:
        yield from self.deliveries.take_changes()
        yield from self.stays.take_changes()

    def _events(self, condition: str, *values: object) -> list[Event]:
        return list(map(decode_event, self._column(f"SELECT json FROM events WHERE {condition}", *values)))

    def _column(self, query: str, *values: object) -> list[Any]:
        return [value for (value,) in self._memory.execute(query, values)]
