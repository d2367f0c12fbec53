"""An SQLite file that is made again when it is gone, damaged, locked or read-only.

One that cannot be used is renamed NAME.salvage, until what can be read of it is in the new file, and then
NAME.unusable. So a crash in between loses nothing.
"""

import contextlib
import itertools
import math
import sqlite3
import time
from collections.abc import Callable, Generator, Iterable
from pathlib import Path

from streammon.monitor.storage import disk, salvage

BUSY_S = 1.0
PATIENCE_S = 3.0  # with a lock or a refusal, before the file is set aside
_REFUSALS = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN)
_OF_THE_MACHINE = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_NOMEM)


class SqliteFile:
    """For one thread at a time. Its methods raise `sqlite3.Error` or `OSError`."""

    def __init__(
        self, path: Path, prepare: Callable[[sqlite3.Connection], None], tell: Callable[[str], None]
    ) -> None:
        """`prepare` brings a connection's file to today's format. `tell` gets what happened, in words."""
        self.path, self._prepare, self._tell = path, prepare, tell
        self._database: sqlite3.Connection | None = None
        self._identities: list[tuple[int, int] | None] = []
        self._refused_since, self._has_worked = math.inf, True

    @property
    def is_open(self) -> bool:
        return self._database is not None

    @property
    def is_gone(self) -> bool:
        return self.is_open and self._identities != self._identities_now()

    @property
    def database(self) -> sqlite3.Connection:
        if self._database is None:
            disk.make_folder(self.path.parent)
            if not self.path.exists():
                self.path.touch(0o600)  # SQLite gives the write-ahead log the same mode
                disk.sync_folder(self.path.parent)
            database = sqlite3.connect(self.path, BUSY_S, check_same_thread=False)
            try:
                self._prepare(database)
                database.execute("SELECT count(*) FROM sqlite_master")  # which opens the write-ahead log
                self._identities = self._identities_now()
            except BaseException:
                database.close()
                raise
            self._database = database
        return self._database

    def close(self) -> None:
        database, self._database = self._database, None
        if database is not None:
            database.close()

    def note_success(self) -> None:
        self._refused_since, self._has_worked = math.inf, True

    def is_hopeless(self, error: Exception) -> bool:
        """Whether a new file would do better. If the last new one did not, another would not either."""
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
        if isinstance(error, OSError) or code in _OF_THE_MACHINE or not self._has_worked:
            return False
        self._refused_since = min(self._refused_since, time.monotonic())
        return code not in _REFUSALS or time.monotonic() - self._refused_since >= PATIENCE_S

    def make_again(self, with_content: bool) -> None:
        """When it is gone. The open connection can still read what was deleted."""
        copy = self.path.with_name(f"{self.path.name}.partial")
        disk.make_folder(copy.parent)
        copy.unlink(missing_ok=True)
        if with_content:
            copy.touch(0o600)
            try:
                with contextlib.closing(sqlite3.connect(copy)) as target:
                    self.database.backup(target)
            except sqlite3.Error:
                copy.unlink()
        self.close()
        if is_kept := copy.exists():
            self._remove_companions()
            copy.replace(self.path)
            disk.sync_folder(copy.parent)
        outcome = "has been made again with all that it held" if is_kept else "what it held is lost"
        self._tell(f"{self.path.name} was deleted or replaced while in use, and {outcome}")

    def set_aside(self, cause: object) -> None:
        self.close()
        names = (f"{self.path.stem}{f'-{k}' * (k > 1)}" for k in itertools.count(1))
        paths = (self.path.with_name(f"{name}.salvage") for name in names)
        aside = next(path for path in paths if not (path.exists() or path.with_suffix(".unusable").exists()))
        with contextlib.suppress(FileNotFoundError):
            disk.write_whole(_log_of(aside), _log_of(self.path).read_bytes())
        self.path.replace(aside)
        self._remove_companions()
        disk.sync_folder(aside.parent)
        self._has_worked = False
        self._tell(
            f"{self.path.name} could not be used ({cause}). It is set aside as {aside.stem}.unusable, "
            "and what can be read of it is kept"
        )

    def salvaged(self, tables: Iterable[str]) -> Generator[tuple[str, salvage.TableRows], None, None]:
        """The rows of the files that were set aside. A file is done with once all of them have been taken."""
        for path in sorted(self.path.parent.glob(f"{self.path.stem}*.salvage"), reverse=True):
            if path.is_file():
                yield from salvage.Salvage(path, self._prepare, self._check_disk).rows(tables)
            unusable = path.with_suffix(".unusable")
            with contextlib.suppress(FileNotFoundError):
                _log_of(path).replace(_log_of(unusable))
            path.replace(unusable).touch()

    def drop_old_pages(self) -> bool:
        """The write-ahead log keeps what was erased until then. False while another program is reading."""
        self.database.execute("PRAGMA busy_timeout = 100")  # writes wait for this thread
        try:
            return not self.database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]
        finally:
            self.database.execute(f"PRAGMA busy_timeout = {1000 * BUSY_S:.0f}")

    def _check_disk(self) -> None:
        """On a new connection, which has nothing cached."""
        with contextlib.closing(sqlite3.connect(self.path, BUSY_S)) as database:
            database.execute("SELECT count(*) FROM sqlite_master").fetchall()

    def _identities_now(self) -> list[tuple[int, int] | None]:
        return [disk.identity(path) for path in (self.path, _log_of(self.path))]

    def _remove_companions(self) -> None:
        for suffix in ("-wal", "-shm"):
            Path(f"{self.path}{suffix}").unlink(missing_ok=True)


def delete_unusable(folder: Path, stem: str, since: float = 0.0, before: float = math.inf) -> None:
    """The files that were set aside in that time, and whose names begin with `stem`."""
    for path in list(folder.glob(f"{stem}*.unusable")):
        # File times are coarser than the clock.
        if since - 2 <= path.stat().st_mtime < before:
            _log_of(path).unlink(missing_ok=True)
            path.unlink()


def _log_of(path: Path) -> Path:
    return Path(f"{path}-wal")
