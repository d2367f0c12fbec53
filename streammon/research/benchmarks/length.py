"""How the time and memory of `analyze` grow with a recording's length."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from streammon.core.errors import InputError
from streammon.core.processes import process_pool
from streammon.research.benchmarks.ward import CHANNELS, full_montage
from streammon.research.simulation.patient import RATE

_SHORT_S, _TIMES = 760, 10


def run() -> dict[str, Any]:
    report = {}
    with tempfile.TemporaryDirectory() as folder:
        # In another process, since a child's peak starts from its parent's.
        with process_pool(1) as pool:
            pool.submit(_write, Path(folder)).result()
        for suffix in ("edf", "csv"):
            (short_s, short_peak), (long_s, long_peak) = (
                _analyze(Path(folder, f"{times}.{suffix}")) for times in (1, _TIMES)
            )
            report[suffix] = {
                "time_ratio": long_s / short_s,
                "memory_ratio": long_peak / short_peak,
                "times_real_time": _TIMES * _SHORT_S / long_s,
            }
    return report


def words(report: dict[str, Any]) -> str:
    return f"analyze on {len(CHANNELS)} channels, {_TIMES * _SHORT_S} s against {_SHORT_S} s:" + "".join(
        f"\n  {suffix}: {each['time_ratio']:.1f} times the processor time and "
        f"{each['memory_ratio']:.2f} times the memory, "
        f"at {each['times_real_time']:.0f} times real time"
        for suffix, each in report.items()
    )


def _write(folder: Path) -> None:
    stories = [np.concatenate(list(full_montage(seed, _SHORT_S))) for seed in range(_TIMES)]
    for times in (1, _TIMES):
        rows = np.concatenate(stories[:times])
        signals = [
            edfio.EdfSignal(x.astype(float), RATE, label=n) for x, n in zip(rows.T, CHANNELS, strict=True)
        ]
        edfio.Edf(signals).write(folder / f"{times}.edf")
        table, formats = (
            np.column_stack([np.arange(len(rows)) / RATE, rows]),
            ["%.6f"] + ["%.2f"] * len(CHANNELS),
        )
        np.savetxt(folder / f"{times}.csv", table, formats, ",", header=",".join(["time_s", *CHANNELS]))


def _analyze(path: Path) -> tuple[float, int]:
    """The processor seconds, and the peak of memory in the system's unit."""
    if sys.platform == "win32":
        raise InputError("the benchmark length needs Linux or macOS")
    command = [sys.executable, "-m", "streammon", "analyze", str(path), f"--out={path.parent}/out"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise OSError(f"analyze failed on {path.name}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss
