"""This version beside another checkout of streammon, in one run."""

import os
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from streammon.core.errors import InputError
from streammon.research.benchmarks.trial import trial
from streammon.research.benchmarks.ward import (
    ANY_PORT,
    CHANNELS,
    RunningMonitor,
    checked_checkout,
    full_montage,
)
from streammon.research.simulation.heart import simulated_heart
from streammon.research.simulation.patient import RATE
from streammon.transport.client.sender import Sender

_STREAMS, _HOUR_S, _STORY_S = 4, 3600, 720
_WORDS = {
    "bed_second_s": ("Processor time for a bed's second", 1e3, "ms"),
    "monitors_own_s": ("Of that, in the monitor's own process", 1e3, "ms"),
    "bed_bytes": ("Memory for each bed", 2**-20, "MB"),
    "peak_bytes": ("Memory in all", 2**-20, "MB"),
    "checkpoint_bytes": ("A checkpoint", 2**-20, "MB"),
    "hour_s": ("analyze of an hour", 1, "s"),
    "quick_hour_s": ("The same with --quick", 1, "s"),
    "first_start_s": ("From a first start until alarms are armed", 1, "s"),
}


def beds(other: Path | None, streams: int | None, seconds: int, ray: str) -> dict[str, Any]:
    """Both monitors run at once, so that the machine's changing speed meets both alike.

    On Ray, each has one actor.
    """
    count = streams or _STREAMS
    with ThreadPoolExecutor() as pool:
        both = list(
            pool.map(
                lambda each: trial(count, seconds, False, ray, each, actors=1),
                (None, checked_checkout(other)),
            )
        )
    for version, each in zip(("this version", "the other checkout"), both, strict=True):
        if each["samples_not_analysed"] or each["windows_skipped"]:
            raise InputError(
                f"{version} did not keep up with {count} beds, so the two did different work; "
                "try fewer with --streams"
            )
    return {
        "bed_second_s": [each["cores"] / count for each in both],
        "monitors_own_s": [each["cores_of_the_monitor"] / count for each in both],
        "peak_bytes": [each["peak_bytes"] for each in both],
        "bed_bytes": [each["bytes_per_stream"] for each in both],
        "checkpoint_bytes": [each["checkpoint_bytes"] for each in both],
        "trials": both,
    }


def hour(other: Path | None) -> dict[str, Any]:
    other = checked_checkout(other)
    with tempfile.TemporaryDirectory() as folder:
        rows = np.concatenate(
            [block for seed in range(_HOUR_S // _STORY_S) for block in full_montage(seed, _STORY_S)]
        )
        for name, part in (("hour", rows), ("warm-up", rows[: 100 * RATE])):
            signals = [
                edfio.EdfSignal(x.astype(float), RATE, label=n) for x, n in zip(part.T, CHANNELS, strict=True)
            ]
            edfio.Edf(signals).write(Path(folder, f"{name}.edf"))

        def seconds(checkout: Path | None, name: str, *flags: str) -> float:
            command = [
                sys.executable,
                "-m",
                "streammon",
                "analyze",
                f"{folder}/{name}.edf",
                f"--out={folder}/out",
            ]
            began = time.monotonic()
            subprocess.run([*command, *flags], cwd=checkout, capture_output=True, check=True)
            return time.monotonic() - began

        def both(checkout: Path | None) -> list[float]:
            return [seconds(checkout, "hour"), seconds(checkout, "hour", "--quick")]

        for checkout in (None, other):
            seconds(checkout, "warm-up")
        # This version runs before and after the other, since the machine's speed drifts.
        before, there, after = both(None), both(other), both(None)
        full, quick = np.mean([before, after], axis=0).tolist()
        return {
            "hour_s": [full, there[0]],
            "quick_hour_s": [quick, there[1]],
            "each_run_here_s": [before, after],
        }


def start(other: Path | None) -> dict[str, Any]:
    return {"first_start_s": [_first_start_s(None), _first_start_s(checked_checkout(other))]}


def _first_start_s(checkout: Path | None) -> float:
    """With nothing compiled. A sender has the first ten seconds of EEG and ECG waiting."""
    with tempfile.TemporaryDirectory() as folder, (log := Path(folder, "log")).open("w") as file:
        command, began = (
            [sys.executable, "-m", "streammon", "run", *ANY_PORT, "--state-dir="],
            time.monotonic(),
        )
        environment = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/kernels"}
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=file, cwd=checkout, env=environment
        ) as process:
            try:
                while not re.search("API: ", log.read_text()):
                    if process.poll() is not None:
                        raise OSError(f"the monitor did not start: {log.read_text()}")
                    time.sleep(0.05)
                _wait_until_armed(RunningMonitor(process.pid, log.read_text(), Path(folder)))
                return time.monotonic() - began
            finally:
                process.terminate()


def _wait_until_armed(monitor: RunningMonitor) -> None:
    seconds = zip(full_montage(0, _STORY_S), simulated_heart(), strict=False)
    with Sender(monitor.samples, stream="bed", rate=RATE, channels=[*CHANNELS, "ECG"]) as sender:
        began = time.monotonic() - 10
        for second, blocks in enumerate(seconds):
            sender.send(np.hstack(blocks))
            while time.monotonic() < began + second:
                if (
                    len(re.findall(r'alarm_armed\{kind="(?:seizure|asystole)".* 1', monitor.get("/metrics")))
                    == 2
                ):
                    return
                time.sleep(0.2)
    raise OSError("the alarms were never armed")


def words(report: dict[str, Any]) -> str:
    return "\n".join(
        f"{what}: {report[key][0] * scale:.1f} {unit} here and {report[key][1] * scale:.1f} there, "
        f"a ratio of {report[key][0] / report[key][1]:.2f}"
        for key, (what, scale, unit) in _WORDS.items()
        if key in report
    )
