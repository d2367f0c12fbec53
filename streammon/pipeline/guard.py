"""Keeps one part's exception from stopping the others."""

from types import TracebackType
from typing import NamedTuple


class Failure(NamedTuple):
    part: str
    error: Exception


class Guard:
    """`with guard("seizure"):` notes an exception and goes on if `tolerant`, and else lets it through."""

    def __init__(self, tolerant: bool) -> None:
        self._tolerant = tolerant
        self._parts: list[str] = []
        self._failures: list[Failure] = []

    def __call__(self, part: str) -> "Guard":
        self._parts.append(part)
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, _type: object, error: BaseException | None, _trace: TracebackType | None) -> bool:
        part = self._parts.pop()
        if not (self._tolerant and isinstance(error, Exception)):
            return False
        self._failures.append(Failure(part, error))
        return True

    def take(self) -> list[Failure]:
        failures, self._failures = self._failures, []
        return failures
