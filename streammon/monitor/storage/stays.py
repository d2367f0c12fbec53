"""Every stay. They are held in memory, and written with the alert log."""

import secrets
import sqlite3
from collections.abc import Callable, Iterator

import msgspec

from streammon.alerts.stay import Stay
from streammon.monitor.clock import Clock
from streammon.monitor.storage.alert_log_writer import PendingWrite

_MOST_ENDED_IN_MEMORY = 1000


class Stays:
    def __init__(
        self, database: sqlite3.Connection, in_memory: bool, on_change: Callable[[], None], clock: Clock
    ) -> None:
        rows = database.execute("SELECT json FROM stays ORDER BY json_extract(json, '$.began_at'), rowid")
        self.all = {stay.id: stay for stay in (msgspec.json.decode(text, type=Stay) for (text,) in rows)}
        self.open = {stay.stream: stay for stay in self.all.values() if stay.ended_at is None}  # by stream
        self._in_memory, self._on_change, self._clock = in_memory, on_change, clock
        self._changed: dict[str, None] = {}
        # Only a log that was mended can hold two open stays of one stream.
        for stay in (each for each in self.all.values() if each.ended_at is None):
            if (newer := self.open[stay.stream]) is not stay:
                stay.ended_at = newer.began_at

    def begin(self, stream: str, label: str = "", began_at: float = 0.0) -> Stay:
        self.end(stream)
        stay = Stay(id=secrets.token_hex(6), stream=stream, label=label, began_at=began_at or self._clock())
        self.all[stay.id] = self.open[stream] = stay
        self.note_changed(stay)
        return stay

    def end(self, stream: str) -> None:
        if stay := self.open.pop(stream, None):
            stay.ended_at = self._clock()
            self.note_changed(stay)
        if self._in_memory and len(self.all) - len(self.open) > _MOST_ENDED_IN_MEMORY:
            self.remove(next(each for each in self.all.values() if each.ended_at))

    def remove(self, stay: Stay) -> None:
        self.all.pop(stay.id, None)
        self.note_changed(stay)

    def note_changed(self, stay: Stay) -> None:
        self._changed[stay.id] = None
        self._on_change()

    def take_changes(self) -> Iterator[PendingWrite]:
        changed, self._changed = self._changed, {}
        for key in changed:
            if stay := self.all.get(key):
                query = "INSERT INTO stays VALUES (?, ?) ON CONFLICT (id) DO UPDATE SET json = excluded.json"
                yield ("stay", key), [(query, (key, msgspec.json.encode(stay).decode()))]
            else:
                yield ("stay", key), [("DELETE FROM stays WHERE id = ?", (key,))]
