"""The alert log's file. Its methods wait for the disk, so a running monitor calls them on other threads."""

import contextlib
import sqlite3
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

from streammon.core.errors import InputError
from streammon.monitor.storage import alert_log_salvage, salvage
from streammon.monitor.storage.alert_log_schema import FILE_NAME, add_functions, in_memory, prepare
from streammon.monitor.storage.sqlite_file import BUSY_S, SqliteFile

Parameters = Sequence[object] | Mapping[str, object]
Statement = tuple[str, Parameters]
# A ValueError is a row that cannot be decoded, or another monitor's lock on the directory.
FAILURES = (sqlite3.Error, OSError, ValueError)
_MOST_CHECKED_AT_THE_START = 64 * 2**20  # a larger file would delay the watch; it is checked just after


class Owner(Protocol):
    def claim(self) -> None: ...

    def give_up_reserve(self) -> None: ...


class AlertLogFile:
    def __init__(self, directory: Path, owner: Owner | None) -> None:
        """Only with an `owner` is it ever mended."""
        self.damage: deque[str] = deque()  # what has happened to it, until someone has been told
        self.openings = 0  # after each but the first, it may lack what memory holds
        self.holds_erased = True  # in its write-ahead log, perhaps
        self._file, self._owner = SqliteFile(directory / FILE_NAME, prepare, self.damage.append), owner
        self._is_ready, self._bytes, self._found_damaged = False, 0, ""

    @property
    def database(self) -> sqlite3.Connection:
        return self._file.database

    def needs_tending(self) -> bool:
        try:
            return self._file.is_gone or bool(self._found_damaged) or self._size() < self._bytes
        except OSError:
            return True

    def open(self) -> None:
        """At the start. Raises one of `FAILURES`."""
        was_in_use = any(self._file.path.parent.glob("checkpoints/*.checkpoint"))
        if self._owner and was_in_use and not self._size() and not self.damage:
            self.damage.append(f"{FILE_NAME} was missing or empty: earlier alarms, labels and notes are lost")
        self._tend()
        if self._owner and self._size() < _MOST_CHECKED_AT_THE_START:
            alert_log_salvage.check(self.database)

    def recover_from(self, error: Exception) -> None:
        """So that another attempt may succeed."""
        if self._owner is None:
            raise error
        if not isinstance(error, InputError) and self._file.is_hopeless(error):
            self._is_ready = False
            self._file.set_aside(error)
        else:
            self._owner.give_up_reserve()

    def as_far_as_readable(self) -> sqlite3.Connection:
        """In memory, for when the file can be neither opened nor mended."""
        database, folder = in_memory(), self._file.path.parent
        for path in (self._file.path, *folder.glob("alerts*.salvage")):
            with contextlib.suppress(OSError):
                alert_log_salvage.take(
                    database, salvage.Salvage(path, prepare, lambda: None).rows(alert_log_salvage.TABLES)
                )
        return database

    def write(self, statements: Sequence[Statement]) -> None:
        """In one transaction. Raises one of `FAILURES`."""
        try:
            self._tend()
            execute_all(self.database, statements)
        except FAILURES as error:
            self.recover_from(error)
            self._tend()
            execute_all(self.database, statements)
        self._file.note_success()

    def drop_old_pages(self) -> None:
        self.holds_erased = True
        self.holds_erased = not self._file.drop_old_pages()

    def read(self, query: str, parameters: Parameters = ()) -> list[Any]:
        with contextlib.closing(self._reader()) as database:
            return database.execute(query, parameters).fetchall()

    def look_for_damage(self) -> bool:
        """On the readers' thread. Return whether the next write will mend something."""
        try:
            with contextlib.closing(self._reader()) as database:
                alert_log_salvage.check(database)
        except (sqlite3.Error, ValueError) as error:
            self._found_damaged = str(error) if self._owner and self._file.is_hopeless(error) else ""
        return self.needs_tending()

    def close(self) -> None:
        self._file.close()

    def _reader(self) -> sqlite3.Connection:
        """A connection of its own, so that it does not wait for a write."""
        database = sqlite3.connect(f"{self._file.path.absolute().as_uri()}?mode=rw", BUSY_S, uri=True)
        add_functions(database)
        return database

    def _size(self) -> int:
        return self._file.path.stat().st_size if self._file.path.exists() else 0

    def _tend(self) -> None:
        if self._owner is not None:
            self._owner.claim()
            if self._file.is_gone:
                self._is_ready = False
                self._file.make_again(with_content=True)
            elif self._is_ready and (self._found_damaged or self._size() < self._bytes):
                self._is_ready = False
                self._file.set_aside(self._found_damaged or "it was cut short")
        if not self._is_ready:
            if self._owner is not None:
                alert_log_salvage.take(self.database, self._file.salvaged(alert_log_salvage.TABLES))
            self._is_ready, self._found_damaged, self.openings = True, "", self.openings + 1
        self._bytes = self._size()


def execute_all(database: sqlite3.Connection, statements: Iterable[Statement]) -> None:
    with database:
        for statement in statements:
            database.execute(*statement)
