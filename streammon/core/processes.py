"""Starting child processes, for every command. They ignore Ctrl-C and end with their parent."""

import contextlib
import ctypes
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from multiprocessing import forkserver
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from typing import Any

# Forking is safe only on Linux, and only from a process without threads, such as the fork server.
CAN_FORK = sys.platform == "linux"
IS_FORK_SERVER = "STREAMMON_IS_FORK_SERVER"  # a variable that only its environment has
_NICENESS = 10
_WINDOWS_OWN_PROCESS, _WINDOWS_BELOW_NORMAL = -1, 0x4000

_environment_lock = threading.Lock()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def start_process(target: Callable[..., object], *arguments: object, preload: str = "") -> BaseProcess:
    """The caller must kill it before exiting.

    On Linux, processes with a `preload` are forks of one server that has imported that module. They start
    at once and share its memory, but the first call blocks until the import is done.
    """
    context: Any = multiprocessing.get_context("forkserver" if preload and CAN_FORK else "spawn")
    if context.get_start_method() == "forkserver":
        _start_fork_server(preload)
    process: BaseProcess = context.Process(target=_run, args=(target, arguments))
    process.start()
    return process


@contextlib.contextmanager
def process_pool(
    size: int | None = None, initializer: Callable[..., object] | None = None, *arguments: object
) -> Iterator[ProcessPoolExecutor]:
    """Up to `size` processes, by default one for each core. Leaving the block ends them, busy or not."""
    context = multiprocessing.get_context("spawn")
    lifeline, own_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(
        size or usable_cores(), context, _join_pool, (lifeline, initializer, arguments)
    )
    try:
        yield pool
    except BrokenExecutor:
        raise OSError("a helper process has ended; the machine may be out of memory") from None
    finally:
        own_end.close()
        pool.shutdown()
        lifeline.close()


def lower_priority() -> None:
    """The operating system then runs this process mainly when the others leave a core free."""
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetPriorityClass(ctypes.c_void_p(_WINDOWS_OWN_PROCESS), _WINDOWS_BELOW_NORMAL)
    else:
        with contextlib.suppress(OSError):
            os.nice(_NICENESS)


def run_only_when_idle() -> None:
    """For good. Linux then counts this process's core as free, and wakes the others there.

    Beside a merely nice process, they often queue on one core. But on a full machine this one gets no time.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))


def _start_fork_server(preload: str) -> None:
    """Left to itself, it would import from the working directory, and not from this process's path."""
    own = {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1", IS_FORK_SERVER: "1"}
    with _environment_lock:
        before = {name: os.environ[name] for name in own if name in os.environ}
        os.environ.update(own)
        try:
            forkserver.set_forkserver_preload([preload])
            forkserver.ensure_running()
        finally:
            for name in own:
                del os.environ[name]
            os.environ.update(before)


def _run(target: Callable[..., object], arguments: tuple[object, ...]) -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    _end_with(parent.sentinel)
    target(*arguments)


def _join_pool(
    lifeline: Any, initializer: Callable[..., object] | None, arguments: tuple[object, ...]
) -> None:
    _end_with(lifeline)
    if initializer is not None:
        initializer(*arguments)


def _end_with(lifeline: Any) -> None:
    """Exit when the parent's end of `lifeline` closes, as it also does at `kill -9`."""

    def watch() -> None:
        wait([lifeline])
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
