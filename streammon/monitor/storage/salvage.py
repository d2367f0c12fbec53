"""Reading what can still be read of a damaged or locked SQLite file, which is left as it is."""

import contextlib
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Generator, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

TableRows = list[tuple[Any, ...]]
_Found = TypeVar("_Found")

_AT_A_TIME, _LAST_ROWID = 200, 2**62
_SINGLE_STEPS = 64  # past a row that cannot be read, before the steps grow
_ATTEMPTS = 4
_MOST_COPIED_BYTES = 2**30
_PAGE_COUNT = slice(28, 32)  # in the file's header; 0 makes SQLite go by the file's size
_WITHOUT_LOCKS = "win32-none" if os.name == "nt" else "unix-none"


class Salvage:
    def __init__(
        self, path: Path, prepare: Callable[[sqlite3.Connection], None], check_disk: Callable[[], None]
    ) -> None:
        """`prepare` gives an empty file its schema.

        SQLite reports a read that failed as damage. So `check_disk` is asked, and raises while reads fail.
        """
        self._path, self._prepare, self._check_disk = path, prepare, check_disk

    def rows(self, tables: Iterable[str]) -> Generator[tuple[str, TableRows], None, None]:
        """Each table's, a few at a time."""
        with contextlib.ExitStack() as stack:
            original = self._tried(partial(_opened, self._path, stack))
            sources = {table: original for table in tables if self._has(original, table)}
            if len(sources) < len([*tables]) and 0 < self._path.stat().st_size < _MOST_COPIED_BYTES:
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
                copy = self._tried(lambda: _opened(self._with_a_new_first_page(folder), stack))
                sources = {table: sources.get(table, copy) for table in tables}
            for table, source in sources.items():
                yield from ((table, rows) for rows in (self._rows_of(source, table) if source else ()))

    def _tried(self, read: Callable[[], _Found]) -> _Found | None:
        """None if it fails each time, although the disk works."""
        for _ in range(_ATTEMPTS):
            with contextlib.suppress(sqlite3.Error, OSError, UnicodeDecodeError, MemoryError):
                return read()
            self._check_disk()
        return None

    def _has(self, database: sqlite3.Connection | None, table: str) -> bool:
        return bool(database and self._tried(partial(_columns, database, table)))

    def _with_a_new_first_page(self, folder: Path) -> Path:
        """A copy. The first page holds only the header and the schema, which are those of any new file."""
        with contextlib.closing(sqlite3.connect(folder / "new")) as database:
            self._prepare(database)
            (page_bytes,) = database.execute("PRAGMA page_size").fetchone()
        page = bytearray((folder / "new").read_bytes()[:page_bytes])
        page[_PAGE_COUNT] = bytes(4)
        with Path(shutil.copyfile(self._path, folder / "copy")).open("r+b") as file:
            file.write(page)
        with contextlib.suppress(FileNotFoundError):
            shutil.copyfile(f"{self._path}-wal", folder / "copy-wal")
        return folder / "copy"

    def _rows_of(self, database: sqlite3.Connection, table: str) -> Iterator[TableRows]:
        """It leaps over a damaged place, and then reads back towards it."""

        def batch(start: int, end: int, count: int) -> TableRows | None:
            order = "ASC" if start < end else "DESC"
            query = f"SELECT rowid, * FROM {table} WHERE rowid BETWEEN ? AND ? ORDER BY rowid {order} LIMIT ?"
            return self._tried(lambda: database.execute(query, (*sorted((start, end)), count)).fetchall())

        stuck_at = yield from _scan(batch, -_LAST_ROWID, _LAST_ROWID)
        while stuck_at is not None:
            start, failures = max(stuck_at, 0), 0
            while start < _LAST_ROWID and batch(start, _LAST_ROWID, 1) is None:
                start, failures = start + int(1.5 ** max(failures - _SINGLE_STEPS, 0)), failures + 1
            if start >= _LAST_ROWID:
                return
            if start - 1 > stuck_at:
                yield from _scan(batch, start - 1, stuck_at)
            stuck_at = yield from _scan(batch, start, _LAST_ROWID)


def insert(database: sqlite3.Connection, table: str, rows: TableRows) -> None:
    """Rows that are there already stand. Those of an earlier format lack the last columns."""
    names = _columns(database, table)
    with database:
        for row in (row for row in rows if len(row) <= len(names)):
            columns, marks = ", ".join(names[: len(row)]), ", ".join("?" * len(row))
            database.execute(f"INSERT OR IGNORE INTO {table} ({columns}) VALUES ({marks})", row)


def _opened(path: Path, stack: contextlib.ExitStack) -> sqlite3.Connection:
    address = f"{path.absolute().as_uri()}?mode=ro&vfs={_WITHOUT_LOCKS}"
    database = sqlite3.connect(address, uri=True, check_same_thread=False)
    stack.callback(database.close)
    database.execute("PRAGMA locking_mode = EXCLUSIVE")  # so that it reads the write-ahead log by itself
    database.execute("PRAGMA writable_schema = ON")  # so that it opens a file that is cut short
    return database


def _columns(database: sqlite3.Connection, table: str) -> list[str]:
    return [name for _, name, *_ in database.execute(f"PRAGMA table_info({table})")]


def _scan(
    batch: Callable[[int, int, int], TableRows | None], start: int, end: int
) -> Generator[TableRows, None, int | None]:
    """Up or down. Return the rowid at which it got stuck, if it did."""
    step, count = 1 if start < end else -1, _AT_A_TIME
    while step * (end - start) > 0:
        if (rows := batch(start, end, count)) is None and count == 1:
            return start
        if rows == []:
            break
        if rows:
            yield [row[1:] for row in rows]
            start = step * max(step * start, step * rows[-1][0]) + step
        count = min(2 * count, _AT_A_TIME) if rows else 1
    return None
