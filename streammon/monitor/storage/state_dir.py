"""The state directory, which only one process may change at a time, and only its user may read."""

import contextlib
import os
import time
from collections.abc import Iterator
from pathlib import Path

import filelock

from streammon.core.errors import InputError
from streammon.monitor.clock import Clock
from streammon.monitor.storage import disk
from streammon.monitor.storage.alert_log import AlertLog

# Given up when the disk is full, for some thousands of alerts more.
_RESERVE_BYTES = 8 * 2**20
_OWN_FOLDERS = ("checkpoints", "evidence", "recordings")
_OWN_FILES = ("alerts.sqlite3*", "look_back.sqlite3*", "*.unusable*", "lock", "reserve")


class InUse(InputError):
    pass


class OwnedDirectory:
    def __init__(self, path: Path) -> None:
        self._path, self._reserve = path, path / "reserve"
        self._lock = filelock.FileLock(path / "lock", timeout=0, mode=0o600, thread_local=False)
        self._lock_file: tuple[int, int] | None = None

    def claim(self) -> None:
        """Make it and lock it, again if it has gone. The system lifts the lock however the process dies."""
        if self._lock.is_locked and disk.identity(self._path / "lock") == self._lock_file:
            return
        self.release()
        disk.make_folder(self._path)
        try:
            self._lock.acquire()
        except filelock.Timeout:
            raise InUse(f"another monitor is using the state directory {self._path}") from None
        self._lock_file = disk.identity(self._path / "lock")
        self._make_private()

    def release(self) -> None:
        self._lock.release(force=True)

    def keep_reserve(self) -> None:
        with contextlib.suppress(OSError), open(self._reserve, "wb", opener=disk.open_private) as file:
            file.write(bytes(_RESERVE_BYTES))

    def give_up_reserve(self) -> None:
        with contextlib.suppress(OSError):
            self._reserve.unlink()

    def _make_private(self) -> None:
        """What an earlier version left. The folder itself may hold other things, and stays as it is."""
        paths = [path for pattern in _OWN_FILES for path in self._path.glob(pattern)]
        for folder in (self._path / name for name in _OWN_FOLDERS):
            paths += [folder, *folder.rglob("*")]
        for path in paths if os.name == "posix" else ():
            with contextlib.suppress(OSError):
                if (mode := path.stat().st_mode) & 0o077:
                    path.chmod(mode & 0o700)


@contextlib.contextmanager
def owned_log(directory: Path | None, clock: Clock = time.time, mends: bool = True) -> Iterator[AlertLog]:
    """The directory's alert log. With `mends`, it opens whatever has happened to the disk or the file."""
    if directory is None:
        with contextlib.closing(AlertLog(None, clock=clock)) as log:
            yield log
        return
    with contextlib.ExitStack() as stack:
        stack.callback((state_dir := OwnedDirectory(directory)).release)
        try:
            state_dir.claim()
        except OSError as error:
            if not mends:
                raise InputError(f"cannot use the state directory {directory}: {error.strerror}") from None
        state_dir.give_up_reserve()  # opening the log needs room too
        log = stack.enter_context(
            contextlib.closing(AlertLog(directory, state_dir if mends else None, clock))
        )
        state_dir.keep_reserve()
        yield log
