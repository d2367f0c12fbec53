"""Stands around each part of a pipeline: `with guard("seizure"):`."""

from collections import defaultdict
from collections.abc import Callable
from types import TracebackType
from typing import NamedTuple


class Failure(NamedTuple):
    part: str
    error: Exception


class Guard:
    """This one does nothing, so that offline an exception is seen."""

    def __call__(self, part: str) -> "Guard":
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(
        self, _type: object, error: BaseException | None, _trace: TracebackType | None
    ) -> bool | None:
        return None


class LiveGuard(Guard):
    """Keeps one part's exception from stopping the others, and adds up each part's own time."""

    def __init__(self, stopwatch: Callable[[], float]) -> None:
        self._stopwatch = stopwatch
        self._parts: list[str] = []
        self._since = 0.0
        self._failures: list[Failure] = []
        self._spent_s: defaultdict[str, float] = defaultdict(float)

    def __call__(self, part: str) -> Guard:
        self._charge()
        self._parts.append(part)
        return self

    def __exit__(self, _type: object, error: BaseException | None, _trace: TracebackType | None) -> bool:
        self._charge()
        part = self._parts.pop()
        if isinstance(error, Exception):
            self._failures.append(Failure(part, error))
        return isinstance(error, Exception)

    def take(self) -> tuple[list[Failure], dict[str, float]]:
        """What has happened since the last call."""
        taken = self._failures, dict(self._spent_s)
        self._failures = []
        self._spent_s.clear()
        return taken

    def _charge(self) -> None:
        since, self._since = self._since, self._stopwatch()
        if self._parts:
            self._spent_s[self._parts[-1]] += self._since - since
