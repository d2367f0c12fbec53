"""Timing rivals in turns, so that a busy spell slows them all."""

import statistics
import time
from collections.abc import Callable, Mapping
from typing import Any

_ROUNDS = 3
_ROUND_S = 0.2


def timed(function: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    result = function()
    return time.perf_counter() - began, result


def race(rivals: Mapping[str, Callable[[], Any]]) -> tuple[dict[str, float], dict[str, Any]]:
    """Each one's median time in seconds, and its last result. A quick one is called many times a round."""
    times: dict[str, list[float]] = {name: [] for name in rivals}
    results = {}
    for _ in range(_ROUNDS):
        for name, function in rivals.items():
            spent = 0.0
            while spent < _ROUND_S:
                seconds, results[name] = timed(function)
                times[name].append(seconds)
                spent += seconds
    return {name: statistics.median(each) for name, each in times.items()}, results


def time_line(name: str, seconds: float) -> str:
    return f"  {name:30}{seconds * 1000:9.1f} ms"
