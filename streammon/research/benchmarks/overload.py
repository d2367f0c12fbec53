"""Twice the load that this machine can take, and then a quarter of that."""

import json
import math
import os
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import zmq

from streammon.research.benchmarks.trial import LONGEST_DELAY_S, Load
from streammon.research.benchmarks.ward import RunningMonitor, running_monitor
from streammon.research.simulation.patient import RATE

_STREAMS_PER_CORE = 10  # if the user gives no capacity
_PATIENCE_S, _SCRAPE_S = 900, 2.0
_TESTS, _DIMENSION = "windows_skipped_total.surrogate_tests", "windows_skipped_total.correlation_dimension"


def run(capacity: int | None = None, seconds: int = 600) -> dict[str, Any]:
    """The excess lasts half of `seconds`."""
    capacity = capacity or _STREAMS_PER_CORE * (os.cpu_count() or 1)
    staying, excess_s = max(1, capacity // 2), seconds // 2
    lengths_s = [excess_s + _PATIENCE_S] * staying + [excess_s] * (2 * capacity - staying)
    history: list[dict[str, float]] = []
    with running_monitor() as monitor, zmq.Context() as context, ThreadPoolExecutor(1) as prometheus:
        load = Load(monitor, context, lengths_s, in_step=False)
        scrape = prometheus.submit(_reading, monitor, load)
        while time.monotonic() < load.began + lengths_s[0]:
            load.run_until(time.monotonic() + _SCRAPE_S)
            if scrape.done():
                history.append(latest := scrape.result())
                if latest["at_s"] > excess_s and _is_prompt(latest) and not latest["overloaded"]:
                    break
                scrape = prometheus.submit(_reading, monitor, load)
        load.close()
        peak_bytes, last = monitor.peak_bytes, history[-1]

    def first(key: str) -> float | None:
        return next((each["at_s"] for each in history if each.get(key)), None)

    def peak_until(time_s: float) -> float:
        return max((e.get("all_memory_bytes", 0) for e in history if e["at_s"] <= time_s), default=0)

    slow_at_s = max((each["at_s"] for each in history if not _is_prompt(each)), default=0.0)
    return {
        "streams": len(lengths_s),
        "excess_s": excess_s,
        "tests_shed_at_s": first(_TESTS),
        "dimension_shed_at_s": first(_DIMENSION),
        "overload_at_s": first("overloaded"),
        "longest_delay_s": max(load.delays_s, default=math.nan),
        "samples_missing": round(last.get("samples_missing_total", 0)),
        "bytes_half_way": peak_until(excess_s / 2),
        "peak_bytes": peak_bytes,
        "prompt_again_after_s": max(0.0, slow_at_s - excess_s) if _is_prompt(last) else None,
        "overload_ended_after_s": None if last["overloaded"] else last["at_s"] - excess_s,
    }


def words(report: dict[str, Any]) -> str:
    def at(key: str) -> str:
        return "never" if report[key] is None else f"{report[key]:.0f} s"

    return (
        f"{report['streams']} streams of 19 channels at {RATE} Hz for {report['excess_s']} s, "
        "and then a quarter of them:\n"
        f"  surrogate tests shed: {at('tests_shed_at_s')}; the dimension: {at('dimension_shed_at_s')}; "
        f"overload raised: {at('overload_at_s')}\n"
        f"  longest delay {report['longest_delay_s']:.1f} s; {report['samples_missing']} samples missing; "
        f"{report['bytes_half_way'] / 2**20:.0f} MB half-way, {report['peak_bytes'] / 2**20:.0f} MB at most\n"
        f"  after the load fell, prompt again: {at('prompt_again_after_s')}; "
        f"overload ended: {at('overload_ended_after_s')}"
    )


def _reading(monitor: RunningMonitor, load: Load) -> dict[str, float]:
    totals, alerts = monitor.totals(), json.loads(monitor.get("/api/v1/alerts?limit=10000"))
    overloaded = sum(alert["kind"] == "overload" and alert["ended_s"] is None for alert in alerts)
    delay_s = max(load.delays_s[-20:], default=0.0)
    return {**totals, "at_s": time.monotonic() - load.began, "overloaded": overloaded, "delay_s": delay_s}


def _is_prompt(reading: dict[str, float]) -> bool:
    return reading["delay_s"] < LONGEST_DELAY_S
