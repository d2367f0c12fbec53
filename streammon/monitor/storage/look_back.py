"""Each stay's recent signal, beats, trends and surrogate tests, in one SQLite file or in memory.

It is written on the disk's thread, and may be read on any.
"""

import contextlib
import logging
import sqlite3
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import msgspec

from streammon.core.arrays import Samples
from streammon.core.markers import Marker
from streammon.core.throttled_log import ThrottledLog
from streammon.monitor.storage import disk, signal_codec
from streammon.monitor.storage.look_back_file import LookBackFile
from streammon.monitor.storage.look_back_format import Piece, Stretch

LONGEST_PIECE_S = 10.0
_AT_A_TIME = 100  # pieces deleted, so that no reader waits long
_TIDY_S, _SALVAGING_S = 60.0, 0.5

Write = tuple[str, str, Stretch, list[Piece]]  # the stay, and the stretch's id


class LookBack:
    def __init__(
        self,
        file: LookBackFile,
        hours: float,
        room: Callable[[int], int],
        thread: disk.Disk,
        log: ThrottledLog,
    ) -> None:
        """`room` gives the bytes that it may take, from those that it has."""
        self.bytes = self.skipped = self.displaced = 0
        self.failure: Exception | None = None  # of the last write, while it still fails
        self.cut_s: dict[str, float] = {}  # by stay: the second up to which its signal went for room
        self._file, self._kept_s, self._room = file, 3600 * hours, room
        self._thread, self._log = thread, log
        self._waiting: deque[Callable[[], Write]] = deque()
        self._tidied_at = -_TIDY_S
        self.tend()

    def save(self, prepare: Callable[[], Write], nbytes: int) -> None:
        """`prepare` runs on the disk's thread."""
        self._waiting.append(prepare)
        if not self._thread.submit(self._write, nbytes):
            with contextlib.suppress(IndexError):
                self._waiting.pop()
                self._skip(OSError("the disk is too slow"), 1)

    def tend(self) -> None:
        """On the disk's thread, every few seconds."""
        try:
            self._file.tend(_SALVAGING_S)
            if time.monotonic() > self._tidied_at + _TIDY_S:
                self._tidied_at = time.monotonic()
                self._forget_the_old()
        except (sqlite3.Error, OSError) as error:
            self._skip(error, 0)

    def erase(self, stay: str) -> bool:
        """On the disk's thread. False if another program's reading keeps a copy for now."""
        self._file.tend(float("inf"))
        while self._delete("stay = ?", stay):
            pass
        self._file.run("DELETE FROM stretches WHERE stay = ?", stay)
        self.cut_s.pop(stay, None)
        return self._file.drop_old_pages()

    def pieces(
        self, stay: str, kind: str, from_s: float, to_s: float
    ) -> Iterator[tuple[Stretch, list[Piece]]]:
        """Those that reach into this time, stretch by stretch."""
        found: dict[str, list[Piece]] = {}
        longest_s = float(kind.partition(" ")[2] or 2 * LONGEST_PIECE_S + 100)
        query = (
            "SELECT stretch, kind, start_s, end_s, data FROM pieces "
            "WHERE stay = ? AND kind = ? AND start_s >= ? AND start_s < ? AND end_s > ? ORDER BY start_s"
        )
        for stretch, *piece in self._file.run(query, stay, kind, from_s - longest_s, to_s, from_s):
            found.setdefault(stretch, []).append(Piece(*piece))
        yield from ((stretch, found[key]) for key, stretch in self.stretches(stay).items() if key in found)

    def samples(self, piece: Piece, channels: int) -> Samples:
        with self._file.noting_damage():
            return signal_codec.decode(piece.data, channels)

    def beats(self, piece: Piece) -> list[tuple[float, str]]:
        with self._file.noting_damage():
            return msgspec.json.decode(piece.data, type=list[tuple[float, str]])

    def markers(self, stay: str, from_s: float, to_s: float) -> list[Marker]:
        pieces = [piece for _, own in self.pieces(stay, "markers", from_s, to_s + 0.01) for piece in own]
        with self._file.noting_damage():
            return [each for piece in pieces for each in msgspec.json.decode(piece.data, type=list[Marker])]

    def surrogate_tests(self, stay: str, from_s: float, to_s: float) -> list[dict[str, Any]]:
        pieces = [piece for _, own in self.pieces(stay, "tests", from_s, to_s) for piece in own]
        with self._file.noting_damage():
            return [msgspec.json.decode(piece.data, type=dict[str, Any]) for piece in pieces]

    def stretches(self, stay: str) -> dict[str, Stretch]:
        rows = self._file.run("SELECT id, json FROM stretches WHERE stay = ? ORDER BY rowid", stay)
        with self._file.noting_damage():
            return {key: msgspec.json.decode(text, type=Stretch) for key, text in rows}

    def extent_s(self, stay: str) -> tuple[float, float] | None:
        """Of the signal that is kept and can be read."""
        query = (
            "SELECT start_s, end_s FROM pieces WHERE stay = ? AND kind = 'signal' ORDER BY start_s {} LIMIT 1"
        )
        try:
            ends = [row for order in ("ASC", "DESC") for row in self._file.run(query.format(order), stay)]
        except (sqlite3.Error, OSError):
            return None
        return (ends[0][0], ends[-1][1]) if ends else None

    def close(self) -> None:
        self._file.close()

    def _write(self) -> None:
        writes = [self._waiting.popleft()() for _ in range(min(len(self._waiting), 50))]
        for is_last_attempt in (False, True) if writes else ():
            try:
                self._file.tend(0)
                for write in writes:
                    self._insert(*write)
                self.failure = None
                self._make_room()
                return
            except (sqlite3.Error, OSError) as error:
                if is_last_attempt:
                    self._skip(error, len(writes))
                with contextlib.suppress(sqlite3.Error, OSError):
                    self._make_room()

    def _insert(self, stay: str, key: str, stretch: Stretch, pieces: list[Piece]) -> None:
        with self._file.writing() as database:
            text = msgspec.json.encode(stretch).decode()
            database.execute("INSERT OR IGNORE INTO stretches VALUES (?, ?, ?)", (key, stay, text))
            rows = [(stay, *piece[:3], key, time.time(), piece.data) for piece in pieces]
            database.executemany("REPLACE INTO pieces VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
            # By the signal's own time too, since a replay may run faster than the clock.
            for kind, end_s in {piece.kind: piece.end_s for piece in pieces}.items():
                query = "DELETE FROM pieces WHERE stay = ? AND kind = ? AND start_s < ? AND end_s < ?"
                database.execute(query, (stay, kind, *[end_s - self._kept_s] * 2))

    def _make_room(self) -> None:
        """The oldest signal goes first. Trends are small, and go only when no signal is left."""
        self._measure()
        if self.bytes > self._room(self.bytes):
            self._file.delete_unusable()
        room = self._room(self.bytes)
        oldest = (
            "SELECT rowid, stay, end_s FROM pieces WHERE (kind = 'signal') = ? ORDER BY written_at LIMIT 4"
        )
        for is_signal in (True, False):
            while self.bytes > room and (rows := self._file.run(oldest, is_signal)):
                self.displaced += self._delete(f"rowid IN ({', '.join(str(row[0]) for row in rows)})")
                for _, stay, end_s in rows if is_signal else ():
                    self.cut_s[stay] = max(self.cut_s.get(stay, 0.0), end_s)
                self._measure()

    def _forget_the_old(self) -> None:
        before = time.time() - self._kept_s
        for is_signal in (True, False):
            while self._delete("(kind = 'signal') = ? AND written_at < ?", is_signal, before):
                pass
        if not self._file.is_salvaging:
            self._file.run(
                "DELETE FROM stretches WHERE NOT EXISTS (SELECT 1 FROM pieces WHERE stay = stretches.stay)"
            )
        self._file.delete_unusable(before)
        self._measure()

    def _delete(self, condition: str, *values: object) -> int:
        chosen = f"SELECT rowid FROM pieces WHERE {condition} LIMIT {_AT_A_TIME}"
        with self._file.writing() as database:
            return database.execute(f"DELETE FROM pieces WHERE rowid IN ({chosen})", values).rowcount

    def _measure(self) -> None:
        size = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        self.bytes = self._file.run(size)[0][0]

    def _skip(self, error: Exception, count: int) -> None:
        self.skipped += count
        self.failure = error if count or not self._file.is_usable else self.failure
        self._log.log(logging.WARNING, "look back failed", f"the look-back is not written: {error}")
