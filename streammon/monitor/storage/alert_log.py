"""The alert log: each alert's latest state, every event in order, and how far each sink has got.

Alarms and their delivery use a database in memory: the active, the undelivered and the newest alerts. Each
change is made there, and repeated in the file on a thread. So a slow or full disk stops no alarm.
"""

import asyncio
import contextlib
import json
import sqlite3
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from streammon.alerts.alert import Alert
from streammon.alerts.event import MOST_IN_MEMORY, Event, is_active
from streammon.alerts.stay import Stay
from streammon.core.errors import InputError
from streammon.monitor.clock import Clock
from streammon.monitor.storage.alert_log_file import (
    FAILURES,
    AlertLogFile,
    Owner,
    Parameters,
    Statement,
    execute_all,
)
from streammon.monitor.storage.alert_log_salvage import check_rows, decode_alert, decode_event
from streammon.monitor.storage.alert_log_schema import FILE_NAME, LaterFormat, in_memory
from streammon.monitor.storage.alert_log_writer import AlertLogWriter, PendingWrite
from streammon.monitor.storage.deliveries import Deliveries
from streammon.monitor.storage.pending_events import OF_UNDELIVERED, PendingEvents, events_where
from streammon.monitor.storage.sqlite_file import PATIENCE_S
from streammon.monitor.storage.stays import Stays

_NEWEST_BESIDE_A_FILE, _EVENTS_AN_ALERT = 2_000, 3
# A sink that is further behind than this many events gets the older ones from the file, a batch at a time.
_MOST_UNDELIVERED, _RECALLED_AT_A_TIME = 20_000, 1_000
_SILENCES = "SELECT json FROM events WHERE alert_id IS NULL AND action = 'silenced' ORDER BY number"
_UPSERT_ALERT = """
    INSERT INTO alerts (number, id, stream, json, changed_at, active, stay, offset_s)
    VALUES (?, ?, ?, ?, ?, ?, ?, ?)
    ON CONFLICT (id) DO UPDATE SET (json, changed_at, active, stay, offset_s) =
        (excluded.json, excluded.changed_at, excluded.active, excluded.stay, excluded.offset_s)
"""
_NEXT_EVENTS = "SELECT number FROM events WHERE number > ? ORDER BY number LIMIT ?"
_BEFORE_THE_UNHEEDED = """
    SELECT min(number) - 1 FROM events
    WHERE alert_id IN (SELECT id FROM alerts WHERE active AND NOT json_extract(json, '$.acknowledged'))
"""

_Made = TypeVar("_Made")
_Query = Callable[[str, Parameters], list[Any]]


class AlertLog:
    """Kept in `directory`, if any. Only opening, `close` and the coroutines wait for the disk.

    With the directory's `owner`, it opens whatever has happened to the file. A later format is refused.
    """

    def __init__(self, directory: Path | None, owner: Owner | None = None, clock: Clock = time.time) -> None:
        self.clock = clock
        self._memory, self._reader = in_memory(), ThreadPoolExecutor(1, "alert log reader")
        self._newest = _NEWEST_BESIDE_A_FILE if directory else MOST_IN_MEMORY
        self._file = AlertLogFile(directory, owner) if directory else None
        self.damage = self._file.damage if self._file else deque[str]()  # until someone has been told
        self._last_event = self._trimmed_at = 0
        self._has_older = False  # whether the file holds more than memory
        self.writer = AlertLogWriter(self._file, self._held_changes, self._write_all_again)
        try:
            self._open(owner is not None)
        except (*FAILURES, LaterFormat) as error:
            if self._file is not None:
                self._file.close()
            self._memory.close()
            raise InputError(f"cannot keep {FILE_NAME} in {directory}: {error}") from None

    @property
    def holds_erased(self) -> bool:
        """Whether the file may still hold something that was erased."""
        return self._file is not None and self._file.holds_erased

    def close(self) -> None:
        self.writer.close()
        self._reader.shutdown()
        self._memory.close()

    def append(self, event: Event) -> Event:
        self._last_event += 1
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
            statements.append((_UPSERT_ALERT, (event.number, alert.id, alert.stream, *state)))
            if event.action == "reminder":  # a sink that was away for a night needs only the last
                statements.append(
                    ("DELETE FROM events WHERE alert_id = ? AND action = 'reminder'", (alert.id,))
                )
        elif event.action == "silenced":
            self.silences[event.stream] = event
        row = event.number, event.at, event.action, event.stream, alert and alert.id
        text = msgspec.json.encode(event).decode()
        statements.append(("REPLACE INTO events VALUES (?, ?, ?, ?, ?, ?, ?)", (*row, text, event.stay)))
        execute_all(self._memory, statements)
        self.writer.put(event.number, statements)
        if event.action == "reminder":
            self.pending.forget_deleted()
        return event

    def find(self, alert_id: str) -> Alert | None:
        """Among those in memory; `recall` brings an older one there."""
        return next(map(decode_alert, self._column("SELECT json FROM alerts WHERE id = ?", alert_id)), None)

    def has_request(self, key: str) -> bool:
        """Whether a change of the last hour came with this key."""
        query = "SELECT 1 FROM events WHERE at > ? AND json_extract(json, '$.request') = ?"
        return bool(self._column(query, self.clock() - 3600, key))

    def stay_of(self, alert_id: str) -> tuple[str, float] | None:
        """The id of the alert's stay, and the offset from the alert's seconds to that stay's."""
        query = "SELECT stay, offset_s FROM alerts WHERE id = ?"
        return next(self._memory.execute(query, (alert_id,)), None)

    def silenced_until(self, alert: Alert, stay: str | None = None) -> float:
        """A time gone by if no silence covers it."""
        stay = (self.stay_of(alert.id) or ("",))[0] if stay is None else stay
        silence = self.silences.get(alert.stream)
        return silence.silenced_until or 0.0 if silence and silence.quiets(alert, stay) else 0.0

    def active(self) -> list[Alert]:
        return list(map(decode_alert, self._column("SELECT json FROM alerts WHERE active ORDER BY number")))

    def history(self, alert_id: str) -> list[Event]:
        return events_where(self._memory, "alert_id = ? ORDER BY number", alert_id)

    async def recall(self, alert_id: str) -> Alert | None:
        """Any alert of the log. Afterwards, it and its history are in memory."""
        if self._has_older and self.find(alert_id) is None:
            await self._recall("id = ?", (alert_id,))
        return self.find(alert_id)

    async def read(self, query: str, parameters: Parameters, make: Callable[..., _Made]) -> list[_Made]:
        """From the whole log. A row is a key, what to sort by, and then the arguments of `make`."""

        def made(read: _Query) -> dict[object, tuple[Any, _Made]]:
            return {key: (rank, make(*rest)) for key, rank, *rest in read(query, parameters)}

        stored = await self._from_the_file(made) if self._has_older else {}
        rows = (stored | made(self._read_memory)).values()
        return [each for _, each in sorted(rows, key=lambda row: row[0])]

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
        await self.writer.flush(erasing=[])  # in case the file was made again from memory meanwhile

    async def mend_if_damaged(self) -> None:
        if self._file is None:
            return
        if await asyncio.wrap_future(self._reader.submit(self._file.look_for_damage)):
            await self.writer.flush()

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
            if not await self.read("SELECT id, number FROM alerts WHERE stay = ? LIMIT 1", (stay.id,), tuple):
                self.stays.remove(stay)

    def trim(self) -> None:
        """Memory gives up old alerts. Beside a file, it keeps those that the file or a sink still needs."""
        if self._trimmed_at == self._last_event or not (self.writer.is_written or self.writer.is_full):
            return
        self._trimmed_at = self._last_event
        old = f"NOT active AND NOT {self._is_new('alerts', self._newest)}"
        alerts: Statement = f"DELETE FROM alerts WHERE {old}", ()
        if self._file is not None:
            if self.writer.is_written:
                self.pending.only_on_disk_to = max(
                    self.pending.only_on_disk_to, _before_the_newest(self._read_memory)
                )
            alerts = (
                f"{alerts[0]} AND ({OF_UNDELIVERED}) IS NOT TRUE",
                self.pending.undelivered(self.deliveries.places.values()),
            )
        events = (
            "DELETE FROM events WHERE NOT EXISTS (SELECT 1 FROM alerts WHERE id = alert_id) AND "
            f"(alert_id IS NOT NULL OR NOT {self._is_new('events', _EVENTS_AN_ALERT * self._newest)})"
        )
        before = self._memory.total_changes
        execute_all(self._memory, [alerts, (events, ())])
        self._has_older |= self._file is not None and self._memory.total_changes > before
        self.pending.forget_deleted()

    def enrol(self, sink: str) -> None:
        """At the start. A new sink gets what happens from now on."""
        # After damage it may only seem new, and a repeat is better than a loss.
        earlier = self._column(_BEFORE_THE_UNHEEDED)[0] if self.damage else None
        self.deliveries.enrol(sink, self._last_event if earlier is None else earlier)

    async def recall_pending(self, sink: str) -> bool:
        """Bring the next events of a sink that is far behind to memory. Return whether it was."""
        if self.pending.horizon(sink) >= self._last_event or self.pending.first(sink):
            return False
        self.deliveries.move(sink, self.pending.horizon(sink))
        parameters = self.deliveries.places[sink], _RECALLED_AT_A_TIME
        rows = await self._from_the_file(lambda read: read(_NEXT_EVENTS, parameters))
        numbers = [number for (number,) in rows]
        await self._recall(OF_UNDELIVERED, (2**62, json.dumps(numbers)))
        self.pending.recalled[sink] = numbers or [self.pending.only_on_disk_to]
        return True

    def _open(self, may_mend: bool) -> None:
        if (file := self._file) is None:
            self._load(self._memory)
            return
        until = time.monotonic() + PATIENCE_S + 2
        while time.monotonic() < until:
            try:
                file.open()
                self._load(file.database)
                return
            except FAILURES as error:
                if not may_mend:
                    raise
                with contextlib.suppress(*FAILURES):
                    file.recover_from(error)
                time.sleep(0.1)
        with contextlib.closing(file.as_far_as_readable()) as readable:
            self._load(readable)
        # Past any number that the file may turn out to hold.
        self._last_event = max(self._last_event, int(time.time()))
        self.writer.wake()

    def _load(self, database: sqlite3.Connection) -> None:
        def read(query: str, parameters: Parameters = ()) -> list[Any]:
            return database.execute(query, parameters).fetchall()

        for table in ("stays", "sinks", "deliveries"):
            check_rows(table, read(f"SELECT * FROM {table}"))
        self.deliveries = Deliveries(database, self.writer.wake, self.clock)
        self.pending = PendingEvents(self._memory, self.deliveries, lambda: self._last_event)
        self.stays = Stays(database, self._file is None, self.writer.wake, self.clock)
        silences = (decode_event(text) for (text,) in read(_SILENCES))
        self.silences = {event.stream: event for event in silences}  # the last of each stream
        numbers = [f"SELECT max(number) FROM {table}" for table in ("alerts", "events", "deliveries")]
        numbers += ["SELECT max(seq) FROM sqlite_sequence", "SELECT max(delivered) FROM sinks"]
        self._last_event = self._trimmed_at = max(int(read(query)[0][0] or 0) for query in numbers)
        self.pending.only_on_disk_to = _before_the_newest(read)
        wanted = f"active OR {self._is_new('alerts', self._newest)} OR {OF_UNDELIVERED}"
        alerts, events = _stored(read, wanted, self.pending.undelivered(self.deliveries.earlier_places))
        newest = self._is_new("events", _EVENTS_AN_ALERT * self._newest)
        check_rows("events", actions := read(f"SELECT * FROM events WHERE alert_id IS NULL AND {newest}"))
        counts = [read(f"SELECT count(*) FROM {table}")[0][0] for table in ("alerts", "events")]
        self._has_older = counts != [len(alerts), len(events) + len(actions)]
        self._take_in(alerts, events + actions)

    async def _recall(self, condition: str, parameters: Parameters) -> None:
        self._take_in(*await self._from_the_file(lambda read: _stored(read, condition, parameters)))

    async def _from_the_file(self, work: Callable[[_Query], _Made]) -> _Made:
        """If that fails, it mends the file and tries once more. Raises `sqlite3.Error`."""
        assert self._file is not None
        with contextlib.suppress(*FAILURES):
            return await asyncio.wrap_future(self._reader.submit(work, self._file.read))
        await self.mend_if_damaged()
        try:
            return await asyncio.wrap_future(self._reader.submit(work, self._file.read))
        except FAILURES as error:
            raise sqlite3.DatabaseError(f"{FILE_NAME}: {error}") from None

    def _write_all_again(self) -> None:
        """The file has been made again, and may lack what memory holds."""
        statements: list[Statement] = [
            (f"REPLACE INTO {table} VALUES ({','.join('?' * len(row))})", row)
            for table in ("alerts", "events")
            for row in self._read_memory(f"SELECT * FROM {table}", ())
        ]
        self.writer.put(object(), statements)
        self.deliveries.note_all_changed()
        for stay in self.stays.all.values():
            self.stays.note_changed(stay)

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

    def _delete(self, statements: list[Statement]) -> None:
        execute_all(self._memory, statements)
        self.writer.put(object(), statements)
        self.pending.forget_deleted()

    def _held_changes(self) -> Iterator[PendingWrite]:
        yield from self.deliveries.take_changes()
        yield from self.stays.take_changes()

    def _read_memory(self, query: str, parameters: Parameters) -> list[Any]:
        return self._memory.execute(query, parameters).fetchall()

    def _column(self, query: str, *values: object) -> list[Any]:
        return [value for (value,) in self._memory.execute(query, values)]


def _stored(read: _Query, condition: str, parameters: Parameters) -> tuple[list[Any], list[Any]]:
    """The rows of these alerts, and of their events."""
    chosen = f"FROM alerts WHERE {condition}"
    alerts = read(f"SELECT * {chosen}", parameters)
    events = read(f"SELECT * FROM events WHERE alert_id IN (SELECT id {chosen})", parameters)
    check_rows("alerts", alerts)
    check_rows("events", events)
    return alerts, events


def _before_the_newest(read: _Query) -> int:
    """The last event that is not among those that memory holds for any sink."""
    rows = read("SELECT number FROM events ORDER BY number DESC LIMIT 1 OFFSET ?", (_MOST_UNDELIVERED,))
    return int(rows[0][0]) if rows else 0
