"""Every stay. They are held in memory, and written with the alert log."""

import secrets
import sqlite3
import time

import msgspec

from streammon.alerts.stay import Stay

_MOST_ENDED_IN_MEMORY = 1000


class Stays:
    def __init__(self, database: sqlite3.Connection, in_memory: bool) -> None:
        rows = database.execute("SELECT json FROM stays ORDER BY rowid")
        self.all = {stay.id: stay for stay in (msgspec.json.decode(text, type=Stay) for (text,) in rows)}
        self.open = {stay.stream: stay for stay in self.all.values() if stay.ended_at is None}  # by stream
        self._in_memory = in_memory
        self._changed: dict[str, None] = {}

    def begin(self, stream: str, label: str = "") -> Stay:
        self.end(stream)
        stay = Stay(id=secrets.token_hex(6), stream=stream, label=label, began_at=time.time())
        self.all[stay.id] = self.open[stream] = stay
        self.note_changed(stay)
        return stay

    def end(self, stream: str) -> None:
        if stay := self.open.pop(stream, None):
            stay.ended_at = time.time()
            self.note_changed(stay)
        if self._in_memory and len(self.all) - len(self.open) > _MOST_ENDED_IN_MEMORY:
            self.remove(next(each for each in self.all.values() if each.ended_at))

    def remove(self, stay: Stay) -> None:
        self.all.pop(stay.id, None)
        self.note_changed(stay)

    def note_changed(self, stay: Stay) -> None:
        self._changed[stay.id] = None

    def write(self, database: sqlite3.Connection) -> None:
        """Within the log's transaction. Call `note_written` once that is committed."""
        for key in self._changed:
            if stay := self.all.get(key):
                query = "INSERT INTO stays VALUES (?, ?) ON CONFLICT (id) DO UPDATE SET json = excluded.json"
                database.execute(query, (key, msgspec.json.encode(stay).decode()))
            else:
                database.execute("DELETE FROM stays WHERE id = ?", (key,))

    def note_written(self) -> None:
        self._changed.clear()
