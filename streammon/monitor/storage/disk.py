"""Writing private files that last, on one thread, so that a slow disk delays nothing else."""

import contextlib
import errno
import logging
import math
import os
import shutil
import sqlite3
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple, TypeVar

_MOST_WAITING_BYTES = 512 * 2**20

logger = logging.getLogger(__name__)

_Result = TypeVar("_Result")


class Trouble(NamedTuple):
    words: str  # what is not being saved, and why
    lacks_room: bool

    @classmethod
    def of(cls, what: str, error: BaseException) -> "Trouble":
        return cls(f"{what} ({getattr(error, 'strerror', None) or error})", is_for_want_of_room(error))


class Disk:
    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "disk")
        self._lock = threading.Lock()
        self._waiting_bytes = 0
        self._began = math.inf

    @property
    def writing_s(self) -> float:
        """How long the job in progress has taken."""
        return max(time.monotonic() - self._began, 0.0)

    def submit(self, job: Callable[[], None], nbytes: int = 0) -> bool:
        """Jobs run in order. False if too much waits already."""
        with self._lock:
            if nbytes and self._waiting_bytes and self._waiting_bytes + nbytes > _MOST_WAITING_BYTES:
                return False
            self._waiting_bytes += nbytes
        self._thread.submit(self._run, job, nbytes)
        return True

    def run(self, job: Callable[[], _Result]) -> Future[_Result]:
        """For a caller that waits, and hears of a failure."""
        return self._thread.submit(job)

    def close(self) -> None:
        self._thread.shutdown()

    def _run(self, job: Callable[[], None], nbytes: int) -> None:
        self._began = time.monotonic()
        try:
            job()
        except Exception:
            logger.exception("a write to the state directory failed")
        self._began = math.inf
        with self._lock:
            self._waiting_bytes -= nbytes


def free_bytes(folder: Path) -> int:
    return shutil.disk_usage(folder).free


def is_for_want_of_room(error: BaseException) -> bool:
    if isinstance(error, OSError):
        return error.errno in (errno.ENOSPC, errno.EDQUOT)
    return getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL


def identity(path: Path) -> tuple[int, int] | None:
    """It changes when the file is replaced, and is None if there is none."""
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    return status.st_dev, status.st_ino


def open_private(path: str, flags: int) -> int:
    """An `opener` for files that only this user may read."""
    return os.open(path, flags, 0o600)


def make_folder(folder: Path) -> None:
    """With its parents. Those that are new are private."""
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(0o700, exist_ok=True)
        sync_folder(folder.parent)


def sync_folder(folder: Path) -> None:
    """Only then does a new name outlast a power cut. Windows and some file systems cannot do it."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_whole(path: Path, *parts: bytes) -> None:
    """After a crash, `path` is the old file or the new one."""
    unfinished = path.with_name(f"{path.name}.partial")
    make_folder(path.parent)
    try:
        unfinished.unlink(missing_ok=True)
        with open(unfinished, "xb", opener=open_private) as file:
            file.writelines(parts)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            unfinished.unlink()
        raise
    sync_folder(path.parent)
