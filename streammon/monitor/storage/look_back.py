"""Each stay's recent signal, beats and trends, in one SQLite file or in memory.

It is written on the disk's thread, and may be read on any.
"""

import contextlib
import logging
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import msgspec

from streammon.core.throttled_log import ThrottledLog
from streammon.monitor.storage import disk
from streammon.monitor.storage.edf_files import FLOOR_BYTES
from streammon.monitor.storage.look_back_format import Piece, Stretch

FILE_NAME, FORMAT_VERSION = "look_back.sqlite3", 1
MEMORY_BYTES = 128 * 2**20
LONGEST_PIECE_S = 10.0
_SCHEMA = f"""
    PRAGMA page_size = 4096;
    PRAGMA auto_vacuum = FULL;
    CREATE TABLE stretches (id TEXT PRIMARY KEY, stay TEXT NOT NULL, json TEXT NOT NULL);
    CREATE TABLE pieces (
        stay TEXT NOT NULL, kind TEXT NOT NULL, start_s REAL NOT NULL, end_s REAL NOT NULL,
        stretch TEXT NOT NULL, written_at REAL NOT NULL, data BLOB NOT NULL,
        UNIQUE (stay, kind, start_s, stretch)
    );
    CREATE INDEX pieces_by_age ON pieces (kind = 'signal', written_at);
    PRAGMA user_version = {FORMAT_VERSION};
"""
_AT_A_TIME = 100  # pieces deleted, so that no reader waits long
_TIDY_S = 60.0

logger = logging.getLogger(__name__)
Write = tuple[str, str, Stretch, list[Piece]]  # the stay, and the stretch's id


class LookBack:
    def __init__(
        self,
        directory: Path | None,
        hours: float,
        room: Callable[[], int],
        thread: disk.Disk,
        log: ThrottledLog,
    ) -> None:
        """`room` gives the bytes that it may take now."""
        self.bytes = self.skipped = self.displaced = 0
        self.failure = ""
        self._directory, self._kept_s, self._room = directory, 3600 * hours, room
        self._thread, self._log, self._lock = thread, log, threading.Lock()
        self._waiting: deque[Callable[[], Write]] = deque()
        self._tidied_at = 0.0
        self._database = _opened(directory)

    def save(self, prepare: Callable[[], Write], nbytes: int) -> None:
        """`prepare` runs on the disk's thread."""
        self._waiting.append(prepare)
        if not self._thread.submit(self._write, nbytes):
            with contextlib.suppress(IndexError):
                self._waiting.pop()
                self._skip("the disk is too slow", 1)

    def tidy(self) -> None:
        if time.monotonic() > self._tidied_at + _TIDY_S:
            self._tidied_at = time.monotonic()
            self._thread.submit(self._forget_the_old)

    def erase(self, stay: str) -> None:
        """On the disk's thread."""
        while self._delete("stay = ?", stay):
            pass
        self._run("DELETE FROM stretches WHERE stay = ?", stay)
        self._run("PRAGMA wal_checkpoint(TRUNCATE)")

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
        for stretch, *piece in self._run(query, stay, kind, from_s - longest_s, to_s, from_s):
            found.setdefault(stretch, []).append(Piece(*piece))
        yield from ((stretch, found[key]) for key, stretch in self.stretches(stay).items() if key in found)

    def stretches(self, stay: str) -> dict[str, Stretch]:
        rows = self._run("SELECT id, json FROM stretches WHERE stay = ? ORDER BY rowid", stay)
        return {key: msgspec.json.decode(text, type=Stretch) for key, text in rows}

    def extent_s(self, stay: str) -> tuple[float, float] | None:
        """Of the signal that is kept."""
        query = (
            "SELECT start_s, end_s FROM pieces WHERE stay = ? AND kind = 'signal' ORDER BY start_s {} LIMIT 1"
        )
        ends = [*self._run(query.format("ASC"), stay), *self._run(query.format("DESC"), stay)]
        return (ends[0][0], ends[-1][1]) if ends else None

    def close(self) -> None:
        with self._lock:
            self._database.close()

    def _write(self) -> None:
        writes = [self._waiting.popleft()() for _ in range(min(len(self._waiting), 50))]
        try:
            for stay, key, stretch, pieces in writes:
                with self._lock, self._database as database:
                    text = msgspec.json.encode(stretch).decode()
                    database.execute("INSERT OR IGNORE INTO stretches VALUES (?, ?, ?)", (key, stay, text))
                    rows = [(stay, *piece[:3], key, time.time(), piece.data) for piece in pieces]
                    database.executemany("REPLACE INTO pieces VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
                    # By the signal's own time too, since a replay may run faster than the clock.
                    for kind, end_s in {piece.kind: piece.end_s for piece in pieces}.items():
                        query = "DELETE FROM pieces WHERE stay = ? AND kind = ? AND start_s < ? AND end_s < ?"
                        database.execute(query, (stay, kind, *[end_s - self._kept_s] * 2))
            if writes:
                self.failure = ""
                self._make_room()
        except (sqlite3.Error, OSError) as error:
            self._skip(str(error), len(writes))

    def _make_room(self) -> None:
        """The oldest signal goes first. Trends are small, and go only when no signal is left."""
        self._measure()
        room = self._room()
        if self._directory is not None:  # evidence and checkpoints have the first claim on a disk
            room = min(room, self.bytes + disk.free_bytes(self._directory) - 2 * FLOOR_BYTES)
        for is_signal in (True, False):
            while self.bytes > room and (
                count := self._delete("(kind = 'signal') = ? ORDER BY written_at", is_signal, most=4)
            ):
                self.displaced += count
                self._measure()
                self._log.log(
                    logging.WARNING, "look back", "the look-back is cut short by its quota or the disk"
                )

    def _forget_the_old(self) -> None:
        for is_signal in (True, False):
            while self._delete(
                "(kind = 'signal') = ? AND written_at < ?", is_signal, time.time() - self._kept_s
            ):
                pass
        self._run("DELETE FROM stretches WHERE NOT EXISTS (SELECT 1 FROM pieces WHERE stay = stretches.stay)")
        self._measure()

    def _delete(self, condition: str, *values: object, most: int = _AT_A_TIME) -> int:
        query = f"DELETE FROM pieces WHERE rowid IN (SELECT rowid FROM pieces WHERE {condition} LIMIT {most})"
        with self._lock, self._database as database:
            return database.execute(query, values).rowcount

    def _measure(self) -> None:
        self.bytes = self._run("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")[0][0]

    def _run(self, query: str, *values: object) -> list[Any]:
        with self._lock, self._database as database:
            return database.execute(query, values).fetchall()

    def _skip(self, cause: str, count: int) -> None:
        self.skipped += count
        self.failure = f"the look-back is not written: {cause}"
        self._log.log(logging.WARNING, "look back failed", self.failure)


def _opened(directory: Path | None) -> sqlite3.Connection:
    """A file that cannot be used is set aside, since the alarms must run without it."""
    path = directory / FILE_NAME if directory else None
    database = sqlite3.connect(path or ":memory:", check_same_thread=False)
    try:
        if (version := database.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
            raise sqlite3.DatabaseError(f"it has format {version}, from a later streammon")
        if not version:
            database.executescript(_SCHEMA)
        database.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA secure_delete = FAST; PRAGMA "
            "journal_size_limit = 8000000;"
        )
    except sqlite3.Error as error:
        database.close()
        if path is None:
            raise
        if isinstance(error, sqlite3.OperationalError):  # the disk is at fault, and not the file
            logger.warning("%s cannot be opened, so the look-back is kept in memory: %s", path, error)
            return _opened(None)
        logger.warning("the look-back starts afresh: %s is set aside as .unusable (%s)", path, error)
        path.replace(path.with_suffix(".unusable"))
        return _opened(directory)
    return database
