"""The one thread that writes large files, so that a slow disk delays nothing else."""

import contextlib
import logging
import math
import os
import shutil
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

_MOST_WAITING_BYTES = 512 * 2**20

logger = logging.getLogger(__name__)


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

    def run(self, job: Callable[[], None]) -> Future[None]:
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


def write_whole(path: Path, *parts: bytes) -> None:
    """After a crash, `path` is the old file or the new one."""
    unfinished = path.with_name(f"{path.name}.partial")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with unfinished.open("wb") as file:
            file.writelines(parts)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            unfinished.unlink()
        raise
