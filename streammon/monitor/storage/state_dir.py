"""The state directory, which only one process may change at a time."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path

import filelock

from streammon.core.errors import InputError
from streammon.monitor.clock import Clock
from streammon.monitor.storage.alert_log import AlertLog

# Given up when the disk is full, for some thousands of alerts more.
_RESERVE_BYTES = 8 * 2**20


class InUse(InputError):
    pass


@contextlib.contextmanager
def owned_log(directory: Path | None, clock: Clock = time.time) -> Iterator[AlertLog]:
    """The directory's alert log. The system lifts the lock when the process dies, however it dies."""
    if directory is None:
        with contextlib.closing(AlertLog(None, clock=clock)) as log:
            yield log
        return
    lock, reserve = filelock.FileLock(directory / "lock", timeout=0), directory / "reserve"
    try:
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InUse(f"another monitor is using the state directory {directory}") from None
    except OSError as error:
        raise InputError(f"cannot use the state directory {directory}: {error.strerror}") from None

    def give_up_reserve() -> None:
        with contextlib.suppress(OSError):
            reserve.unlink()

    with contextlib.ExitStack() as stack:
        stack.callback(lock.release)
        give_up_reserve()  # opening the log needs room too
        log = stack.enter_context(contextlib.closing(AlertLog(directory, give_up_reserve, clock)))
        with contextlib.suppress(OSError):
            reserve.write_bytes(bytes(_RESERVE_BYTES))
        yield log
