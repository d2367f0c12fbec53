"""The look-back store's database. A damaged file is set aside, and salvaged a little at a time."""

import contextlib
import math
import sqlite3
import threading
import time
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import Any

import msgspec

from streammon.core.markers import Marker
from streammon.monitor.storage import salvage, signal_codec
from streammon.monitor.storage.look_back_format import Stretch
from streammon.monitor.storage.sqlite_file import SqliteFile, delete_unusable

FILE_NAME = "look_back.sqlite3"
FORMAT_VERSION = 2  # it may still hold pieces of format 1, which `signal_codec` tells apart
_SCHEMA = """
    PRAGMA page_size = 4096;
    PRAGMA auto_vacuum = FULL;
    BEGIN;
    CREATE TABLE stretches (id TEXT PRIMARY KEY, stay TEXT NOT NULL, json TEXT NOT NULL);
    CREATE TABLE pieces (
        stay TEXT NOT NULL, kind TEXT NOT NULL, start_s REAL NOT NULL, end_s REAL NOT NULL,
        stretch TEXT NOT NULL, written_at REAL NOT NULL, data BLOB NOT NULL,
        UNIQUE (stay, kind, start_s, stretch)
    );
    CREATE INDEX pieces_by_age ON pieces (kind = 'signal', written_at);
    PRAGMA user_version = 1;
    COMMIT;
"""
_COLUMNS: dict[str, tuple[type, ...]] = {
    "stretches": (str, str, str),
    "pieces": (str, str, float, float, str, float, bytes),
}


class LookBackFile:
    """In memory if there is no `directory`. Its methods raise `sqlite3.Error` or `OSError`."""

    def __init__(self, directory: Path | None, tell: Callable[[str], None]) -> None:
        self._file = SqliteFile(directory / FILE_NAME, _prepare, tell) if directory else None
        self._memory = None if directory else sqlite3.connect(":memory:", check_same_thread=False)
        self._lock = threading.RLock()
        self._hopeless = ""  # why it must be set aside
        self._holds_erased = True
        self._salvaged: Generator[tuple[str, salvage.TableRows], None, None] | None = None
        self.is_salvaging = directory is not None  # the last monitor may have left something to do
        if self._memory is not None:
            _prepare(self._memory)

    @property
    def is_usable(self) -> bool:
        return self._file is None or self._file.is_open

    def run(self, query: str, *values: object) -> list[Any]:
        with self._transaction() as database:
            return database.execute(query, values).fetchall()

    @contextlib.contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        with self._transaction() as database:
            yield database
        if self._file is not None:
            self._file.note_success()

    @contextlib.contextmanager
    def noting_damage(self) -> Iterator[None]:
        """Also around what decodes a row."""
        try:
            yield
        except (sqlite3.Error, ValueError) as error:
            if self._file is not None and self._file.is_hopeless(error):
                self._hopeless = str(error)
            if isinstance(error, sqlite3.Error):
                raise
            raise sqlite3.DatabaseError(f"{FILE_NAME}: {error}") from None

    def tend(self, salvaging_s: float) -> None:
        """On the disk's thread: mend what was found wrong, and salvage for about so long."""
        if (file := self._file) is None:
            return
        with self._lock:
            if file.is_gone:
                file.make_again(with_content=False)
            elif not self._hopeless:
                with contextlib.suppress(sqlite3.Error):
                    self.run("SELECT count(*) FROM stretches")
            if self._hopeless:
                self._stop_salvaging()
                file.set_aside(self._hopeless)
                self._hopeless, self.is_salvaging = "", True
        self._salvage(file, time.monotonic() + salvaging_s)
        if self._holds_erased and salvaging_s:
            self.drop_old_pages()

    def drop_old_pages(self) -> bool:
        with self._lock:
            self._holds_erased = True
            self._holds_erased = self._file is not None and not self._file.drop_old_pages()
        return not self._holds_erased

    def delete_unusable(self, before: float = math.inf) -> None:
        if self._file is not None:
            delete_unusable(self._file.path.parent, self._file.path.stem, before=before)

    def close(self) -> None:
        with self._lock:
            self._stop_salvaging()
            if database := self._file or self._memory:
                database.close()

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock, self.noting_damage():
            database = self._file.database if self._file else self._memory
            assert database is not None
            with database:
                yield database

    def _salvage(self, file: SqliteFile, until: float) -> None:
        try:
            while self.is_salvaging and time.monotonic() < until:
                self._salvaged = self._salvaged or file.salvaged(_COLUMNS)
                table, rows = next(self._salvaged, ("", []))
                self.is_salvaging = bool(table)
                if rows := [row for row in rows if _is_sound(table, row)]:
                    with self.writing() as database:
                        salvage.insert(database, table, rows)
        except BaseException:
            self._stop_salvaging()  # the next attempt begins anew, so that these rows are not passed over
            raise

    def _stop_salvaging(self) -> None:
        salvaged, self._salvaged = self._salvaged, None
        if salvaged is not None:
            salvaged.close()


def _is_sound(table: str, row: tuple[Any, ...]) -> bool:
    if len(row) != len(_COLUMNS[table]) or not all(map(isinstance, row, _COLUMNS[table])):
        return False
    try:
        if table == "stretches":
            msgspec.json.decode(row[2], type=Stretch)
        elif row[1] == "beats":
            msgspec.json.decode(row[6], type=list[tuple[float, str]])
        elif row[1] == "markers":
            msgspec.json.decode(row[6], type=list[Marker])
    except ValueError:
        return False
    return table == "stretches" or row[1] != "signal" or signal_codec.is_sound(row[6])


def _prepare(database: sqlite3.Connection) -> None:
    if not 0 <= (version := database.execute("PRAGMA user_version").fetchone()[0]) <= FORMAT_VERSION:
        raise sqlite3.DatabaseError(f"it has format {version}, from a later streammon")
    if not version:
        database.executescript(_SCHEMA)
    if version < FORMAT_VERSION:
        database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
    database.executescript(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA secure_delete = FAST;"
        "PRAGMA journal_size_limit = 8000000;"
    )
