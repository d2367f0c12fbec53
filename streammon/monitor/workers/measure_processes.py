"""Each custom measure in a process of its own, where it can hang, crash or hold the GIL and harm nothing."""

import contextlib
import multiprocessing
import time
from collections.abc import Iterator, Mapping
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from streammon.config.functions import load_function
from streammon.core.arrays import Floats
from streammon.core.errors import InputError
from streammon.core.processes import start_process
from streammon.pipeline.custom_measures import FAILED, LIMIT_S, SLOW, Miss, apply

# After a late answer it rests this many times as long, so that the streams seldom wait for it.
_REST_FACTOR, _LONGEST_REST_S = 10, 10.0
_MOST_OF_A_SECOND = 0.5
_HUNG_S, _START_S, _RETRY_S = 60.0, 120.0, 10.0
_TOO_SLOW = f"took over {1000 * LIMIT_S:g} ms for one step's windows"

_processes: dict[tuple[str, str], "_MeasureProcess"] = {}


class InProcesses:
    """It holds only names, so it can move to another worker with its stream."""

    def __init__(self, references: Mapping[str, str]) -> None:
        self._references = references

    def __call__(self, name: str, windows: Floats, rate: float, shed: bool) -> tuple[Floats, Miss | None]:
        try:
            if shed:
                raise _NoAnswer(SLOW, "was skipped, since the analysis is behind")
            with _budget.spending():
                return _process(name, self._references[name]).measure(windows, rate)
        except _NoAnswer as error:
            return np.full(len(windows), np.nan), Miss(name, error.args[0], len(windows), error.args[1])


def check_loadable(references: Mapping[str, str]) -> None:
    """Raises `InputError` for a measure that cannot be loaded."""
    with contextlib.ExitStack() as stack:
        processes = [
            stack.enter_context(contextlib.closing(_MeasureProcess(*each))) for each in references.items()
        ]
        for process in processes:
            process.wait_until_loaded()


def start_all(references: Mapping[str, str], wait: bool) -> None:
    """In a worker, ahead of the first window."""
    for process in [_process(*item) for item in references.items() if item not in _processes]:
        if wait:
            with contextlib.suppress(InputError):  # its windows then count as failed
                process.wait_until_loaded()


def share_time(is_shared: bool) -> None:
    """In a worker of several beds, the measures get only a part of each second."""
    _budget.is_limited = is_shared


def _process(name: str, reference: str) -> "_MeasureProcess":
    if (name, reference) not in _processes:
        _processes[name, reference] = _MeasureProcess(name, reference)
    return _processes[name, reference]


class _Budget:
    def __init__(self) -> None:
        self.is_limited, self._second, self._spent_s = False, 0, 0.0

    @contextlib.contextmanager
    def spending(self) -> Iterator[None]:
        if int(began := time.monotonic()) != self._second:
            self._second, self._spent_s = int(began), 0.0
        if self.is_limited and self._spent_s > _MOST_OF_A_SECOND:
            raise _NoAnswer(SLOW, "was busy with other streams")
        try:
            yield
        finally:
            self._spent_s += time.monotonic() - began


_budget = _Budget()


class _NoAnswer(Exception):
    """Its arguments are the cause and the detail of a `Miss`."""


class _MeasureProcess:
    def __init__(self, name: str, reference: str) -> None:
        self._name, self._reference = name, reference
        self._asked_at: float | None = None  # while an answer is due
        self._start()

    def wait_until_loaded(self) -> None:
        try:
            self._loaded(self._receive(_START_S, "is taking too long to load"))
        except _NoAnswer as error:
            raise InputError(f"custom_measures.{self._name} {error.args[1]}") from None

    def measure(self, windows: Floats, rate: float) -> tuple[Floats, Miss | None]:
        self._catch_up()
        self._asked_at = time.monotonic()
        with contextlib.suppress(OSError):  # `_receive` tells of a dead process
            self._pipe.send((windows, rate))
        answer: tuple[Floats, Miss | None] = self._receive(LIMIT_S, _TOO_SLOW)
        return answer

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()

    def _start(self) -> None:
        self._pipe, theirs = multiprocessing.Pipe()
        with theirs:
            self._process = start_process(_serve, self._name, self._reference, theirs)
        self._asked_at = time.monotonic()
        self._is_loaded, self._rests_until, self._failure = False, 0.0, ""

    def _catch_up(self) -> None:
        """Raises `_NoAnswer` unless it can take a question now."""
        now = time.monotonic()
        if self._failure and now >= self._rests_until:
            self._start()
        if self._failure:
            raise _NoAnswer(FAILED, self._failure)
        if (asked_at := self._asked_at) is not None:
            if now - asked_at > (_HUNG_S if self._is_loaded else _START_S) and not self._pipe.poll():
                raise self._failed("hung, and is started again")
            answer = self._receive(0, _TOO_SLOW if self._is_loaded else "is being loaded")
            if self._is_loaded:
                self._rests_until = now + min(_REST_FACTOR * (now - asked_at), _LONGEST_REST_S)
            else:
                self._loaded(answer)
        if now < self._rests_until:
            raise _NoAnswer(SLOW, _TOO_SLOW)

    def _loaded(self, complaint: str) -> None:
        if complaint:
            raise self._failed(f"is not usable: {complaint}")
        self._is_loaded = True

    def _receive(self, patience_s: float, if_late: str) -> Any:
        try:
            if not self._pipe.poll(max(patience_s, 0)):
                raise _NoAnswer(SLOW, if_late)
            answer, self._asked_at = self._pipe.recv(), None
        except (EOFError, OSError):
            raise self._failed("ended its process, and is started again") from None
        return answer

    def _failed(self, detail: str) -> _NoAnswer:
        self.close()
        self._failure, self._rests_until = detail, time.monotonic() + _RETRY_S
        return _NoAnswer(FAILED, detail)


def _serve(name: str, reference: str, pipe: Connection) -> None:
    with contextlib.suppress(EOFError, OSError):
        try:
            function = load_function(reference)
        except InputError as error:
            pipe.send(str(error))
            return
        pipe.send("")
        while True:
            pipe.send(apply(name, function, *pipe.recv()))
