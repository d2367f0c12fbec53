"""The alert log's file. Its methods wait for the disk, so a running monitor calls them on other threads."""

import contextlib
import sqlite3
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from streammon.monitor.storage.alert_log_schema import FILE_NAME, connect, open_database

Parameters = Sequence[object] | Mapping[str, object]
Statement = tuple[str, Parameters]


class AlertLogFile:
    def __init__(self, directory: Path, make_room: Callable[[], None]) -> None:
        """`make_room` is called when a write has failed, before it is tried again."""
        self._path, self._make_room = directory / FILE_NAME, make_room
        self.database = open_database(directory)

    def write(self, statements: Sequence[Statement]) -> None:
        """In one transaction. Raises `sqlite3.Error`."""
        try:
            execute_all(self.database, statements)
        except sqlite3.Error:
            self._make_room()
            execute_all(self.database, statements)

    def drop_old_pages(self) -> None:
        """The write-ahead log would otherwise keep what was erased."""
        self.database.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def read(self, query: str, parameters: Parameters = ()) -> list[Any]:
        """On a connection of its own, so that it does not wait for a write."""
        with contextlib.closing(connect(self._path)) as database:
            return database.execute(query, parameters).fetchall()


def execute_all(database: sqlite3.Connection, statements: Iterable[Statement]) -> None:
    with database:
        for statement in statements:
            database.execute(*statement)
