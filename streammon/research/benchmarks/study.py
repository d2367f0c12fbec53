"""A study against a command for each of its files, and its memory with ten times as many. It needs POSIX."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from streammon.core.channels import make_layout
from streammon.recordings.edf_writer import edf_bytes
from streammon.research.benchmarks.ward import CHANNELS, full_montage
from streammon.research.simulation.patient import RATE

_FILES, _MANY, _SECONDS, _WIDTH = 20, 200, 60, 4


def run() -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        paths = _write(folder / "cohort")
        apart_s = sum(_analyze([path], folder / "one")[0] for path in paths[:_FILES])
        study_s, study_bytes = _analyze(paths[:_FILES], folder / "few")
        many_bytes = _analyze(paths, folder / "many")[1]
    return {"commands_s": apart_s, "study_s": study_s, "study_bytes": study_bytes, "many_bytes": many_bytes}


def words(report: dict[str, Any]) -> str:
    return (
        f"A study of {_FILES} files, each {_SECONDS} s of {_WIDTH} channels, took {report['study_s']:.0f} s: "
        f"{report['study_s'] / report['commands_s']:.2f} of the time of {_FILES} commands.\n"
        f"  Its largest process took {report['study_bytes'] / 1e6:.0f} MB, and with {_MANY} files "
        f"{report['many_bytes'] / 1e6:.0f} MB."
    )


def _write(folder: Path) -> list[Path]:
    folder.mkdir()
    layout = make_layout(RATE, CHANNELS[:_WIDTH], unit="uV")
    contents = [
        edf_bytes(
            np.concatenate(list(full_montage(seed, _SECONDS)))[:, :_WIDTH], layout, None, "simulated", []
        )
        for seed in range(_FILES)
    ]
    paths = [folder / f"sub-{k}_eeg.edf" for k in range(_MANY)]
    for k, path in enumerate(paths):
        path.write_bytes(contents[k % _FILES])
        events = f"onset\tduration\ttrial_type\n0\t{_SECONDS / 2}\ta\n{_SECONDS / 2}\t{_SECONDS / 2}\tb\n"
        path.with_name(f"sub-{k}_events.tsv").write_text(events)
    return paths


def _analyze(paths: list[Path], out: Path) -> tuple[float, int]:
    """The seconds, and the bytes of its largest process."""
    command, began = [sys.executable, "-m", "streammon", "analyze", *paths, "--out", out], time.perf_counter()
    with subprocess.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise OSError(f"streammon analyze failed on {paths[0]}")
    return time.perf_counter() - began, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
