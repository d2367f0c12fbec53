"""Logging at a bounded rate."""

import logging
import math
from collections import Counter
from collections.abc import Callable

_INTERVAL_S = 10.0
_MOST_TOPICS = 10_000


class ThrottledLog:
    """One line for each topic in ten seconds; the next line says how many were left out."""

    def __init__(self, logger: logging.Logger, clock: Callable[[], float]) -> None:
        self._logger = logger
        self._clock = clock
        self._logged_at: dict[str, float] = {}
        self._left_out: Counter[str] = Counter()

    def log(self, level: int, topic: str, message: str, error: BaseException | None = None) -> None:
        now = self._clock()
        if now - self._logged_at.get(topic, -math.inf) < _INTERVAL_S:
            self._left_out[topic] += 1
            return
        if len(self._logged_at) > _MOST_TOPICS:  # some hold a stream's name, and streams come and go
            self._logged_at, self._left_out = {}, Counter()
        self._logged_at[topic] = now
        more = f" (and {count} like it before)" if (count := self._left_out.pop(topic, 0)) else ""
        self._logger.log(level, "%.400s%s", message, more, exc_info=error)
