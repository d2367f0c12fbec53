"""The most 19-channel streams that a monitor follows on this machine, with every default on."""

import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from streammon.research.benchmarks.trial import LONGEST_DELAY_S, trial
from streammon.research.benchmarks.ward import checked_checkout

_SEARCH_S, _CLOSE_ENOUGH, _STEP_DOWN = 60, 1.15, 0.85
_STREAMS_PER_CORE = 8  # the first guess
_MOST_STREAMS = 1000


def run(
    streams: int | None = None,
    seconds: int = 600,
    in_step: bool = False,
    ray: str = "",
    other: Path | None = None,
    streams_there: int | None = None,
) -> dict[str, Any]:
    """With `other`, that checkout is measured first."""
    there = (
        {"there": _measure(streams_there, seconds, in_step, ray, checked_checkout(other))} if other else {}
    )
    return _measure(streams, seconds, in_step, ray, None) | there


def _measure(
    streams: int | None, seconds: int, in_step: bool, ray: str, checkout: Path | None
) -> dict[str, Any]:
    trials: list[dict[str, Any]] = []

    def holds(count: int, length_s: int) -> bool:
        trials.append(trial(count, length_s, in_step, ray, checkout))
        print(_line(trials[-1]), file=sys.stderr)
        return bool(trials[-1]["holds"])

    if streams:
        most = streams if holds(streams, seconds) else 0
    else:
        most = most_that_hold(holds, _STREAMS_PER_CORE * (os.cpu_count() or 1), seconds)
    return {"most_streams": most, "in_step": in_step, "trials": trials}


def most_that_hold(holds: Callable[[int, int], bool], guess: int, seconds: int) -> int:
    """Short trials close in. Only a long one shows whether the surrogate tests keep up, so it decides."""
    low, high, count = 0, _MOST_STREAMS + 1, min(guess, _MOST_STREAMS)
    while high > max(low + 1, _CLOSE_ENOUGH * low):
        low, high = (count, high) if holds(count, min(_SEARCH_S, seconds)) else (low, count)
        count = min(2 * low, _MOST_STREAMS) if high > _MOST_STREAMS else (low + high) // 2
    while low and not holds(low, seconds):
        low = int(_STEP_DOWN * low)
    return low


def words(report: dict[str, Any]) -> str:
    last = report["trials"][-1]
    stages = sorted(last["cores_by_stage"].items(), key=lambda item: -item[1])
    return "\n".join(
        [
            "Streams of 19 channels at 256 Hz over ZeroMQ. A trial holds if nothing is lost or skipped, and "
            f"99% of the results come within {1000 * LONGEST_DELAY_S:.0f} ms:",
            *(f"  {_line(each)}" for each in report["trials"]),
            *(_comparison(report, report["there"]) if "there" in report else ()),
            "Processor time in this version's last, in milliseconds for a second of one stream:",
            *(
                f"  {stage.replace('_', ' '):30}{1000 * cores / last['streams']:7.2f}"
                for stage, cores in stages
            ),
        ]
    )


def _comparison(here: dict[str, Any], there: dict[str, Any]) -> Iterator[str]:
    """Only a trial that failed shows how many the other cannot hold."""
    yield "The other checkout:"
    yield from (f"  {_line(each)}" for each in there["trials"])
    fewest_failing = min((each["streams"] for each in there["trials"] if not each["holds"]), default=0)
    if here["most_streams"] and fewest_failing > 1:
        yield f"This version holds at least {here['most_streams'] / (fewest_failing - 1):.2f} times as many."


def _line(each: dict[str, Any]) -> str:
    delay = each["delay_s"]
    return (
        f"{each['streams']} streams for {each['seconds']} s {'hold' if each['holds'] else 'FAIL'}: "
        f"delay {1000 * delay['median']:.0f} ms (99%: {1000 * delay['p99']:.0f}), "
        f"{each['windows_skipped']} windows skipped, "
        f"{each['cores']:.2f} cores, {each['peak_bytes'] / 2**20:.0f} MB"
    )
