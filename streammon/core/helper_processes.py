"""Processes that take work off a long command, since threads would spend a tenth of it on the GIL."""

import contextlib
import multiprocessing
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from multiprocessing.connection import wait
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., object])


class HelperLost(OSError):
    def __init__(self) -> None:
        super().__init__("a helper process has ended; the machine may be out of memory")


class Helper:
    def __init__(self, method: str) -> None:
        context: Any = multiprocessing.get_context(method)
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, self._pipe), daemon=True)
        self._make: Callable[[], object] | None = None  # until the first call
        with theirs:
            self._process.start()

    def serving(self, make: Callable[[], _Function]) -> _Function:
        """Once. What `make` returns stays in the process, and one thread at a time may call it from here."""
        self._make = make
        return cast(_Function, self._call)

    def close(self) -> None:
        self._process.kill()
        self._process.join()

    def _call(self, *arguments: object) -> object:
        try:
            if self._make is not None:
                self._wait_until_started()
                self._pipe.send(self._make)
                self._make = None
            self._pipe.send(arguments)
            answer, error = self._pipe.recv()
        except (EOFError, OSError):
            raise HelperLost from None
        if error is not None:
            raise error
        return answer

    def _wait_until_started(self) -> None:
        """On Windows the pipe stays open if the process ends before it has taken its end."""
        if self._process.sentinel in wait([self._pipe, self._process.sentinel]):
            raise EOFError
        self._pipe.recv()


@contextlib.contextmanager
def helper_processes(count: int) -> Iterator[list[Helper]]:
    """Fewer, if the system gives no more."""
    # A fork has nothing left to import, but is safe only on Linux and before any thread has started.
    method = "fork" if sys.platform == "linux" and threading.active_count() == 1 else "spawn"
    helpers: list[Helper] = []
    try:
        with contextlib.suppress(OSError):
            while len(helpers) < count:
                helpers.append(Helper(method))
        yield helpers
    finally:
        for helper in helpers:
            helper.close()


def _serve(pipe: Any, parents_end: Any) -> None:
    parents_end.close()  # so that the pipe ends with the parent, however that dies
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with contextlib.suppress(EOFError, OSError):
        pipe.send("started")
        function = pipe.recv()()
        while True:
            pipe.send(_outcome(function, pipe.recv()))


def _outcome(function: Callable[..., object], arguments: tuple[object]) -> tuple[object, Exception | None]:
    try:
        return function(*arguments), None
    except Exception as error:
        return None, error
