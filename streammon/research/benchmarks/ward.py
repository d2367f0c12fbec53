"""A real monitor in a process of its own, and simulated patients for it."""

import contextlib
import http.client
import itertools
import math
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from streammon.core.arrays import Samples
from streammon.core.errors import InputError
from streammon.research.simulation import patient

CHANNELS = (
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T3", "C3", "Cz"),
    *("C4", "T4", "T5", "P3", "Pz", "P4", "T6", "O1", "O2"),
)


ANY_PORT = ("--zmq=tcp://127.0.0.1:0", "--zmq-publish=tcp://127.0.0.1:0", "--http=127.0.0.1:0")


def full_montage(seed: int, seconds: int) -> Iterator[Samples]:
    """The demo's story, with its drift and its seizure, on 19 channels."""
    parts = [patient.simulated_patient(3 * seed + k) for k in range(3)]
    for blocks in itertools.islice(zip(*parts, strict=True), seconds):
        yield np.hstack(blocks)[:, : len(CHANNELS)]


class RunningMonitor:
    def __init__(self, pid: int, log: str, state_dir: Path) -> None:
        self.pid, self.state_dir = pid, state_dir
        self.peak_bytes = 0.0  # of the readings of `memory_bytes`
        addresses = dict(re.findall(r"(in|out|API): (\S+)", log))
        self.samples, self.published = addresses["in"], addresses["out"]
        self.url = addresses["API"]
        self._http = self.url.removeprefix("http://")

    def get(self, route: str) -> str:
        with contextlib.closing(http.client.HTTPConnection(self._http, timeout=120)) as connection:
            connection.request("GET", route)
            return connection.getresponse().read().decode()

    def totals(self) -> dict[str, float]:
        """Each metric summed over its series; also by stage or measure, as "name.stage"."""
        totals = {"all_processor_seconds": self.processor_s(), "all_memory_bytes": self.memory_bytes()}
        series = r'^(?:streammon_)?(\w+)(?:.*(?:stage|measure)="(\w+)")?.* (\S+)$'
        for name, part, value in re.findall(series, self.get("/metrics"), re.MULTILINE):
            for key in filter(None, (name, part and f"{name}.{part}")):
                totals[key] = totals.get(key, 0.0) + float(value)
        return totals

    def processor_s(self) -> float:
        """Of the monitor and its workers. Only Linux tells."""
        ticks = sum(int(stat[11]) + int(stat[12]) for stat in self._family().values())
        return ticks / os.sysconf("SC_CLK_TCK") if sys.platform == "linux" else math.nan

    def memory_bytes(self) -> float:
        """Of the monitor and its workers, with a page that they share counted once. Only Linux tells."""
        kilobytes = 0
        for pid in self._family():
            with contextlib.suppress(OSError, IndexError):
                kilobytes += int(
                    re.findall(r"Pss:\s*(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text())[0]
                )
        self.peak_bytes = max(self.peak_bytes, 1024 * kilobytes)
        return 1024 * kilobytes or math.nan

    def _family(self) -> dict[int, list[str]]:
        """For each of its processes, the fields of `stat` from the state on."""
        every = {}
        for path in Path("/proc").glob("[0-9]*/stat"):
            with contextlib.suppress(OSError):
                every[int(path.parent.name)] = path.read_text().rpartition(")")[2].split()
        family = {self.pid} & every.keys()
        while children := {pid for pid, stat in every.items() if int(stat[1]) in family} - family:
            family |= children
        return {pid: every[pid] for pid in family}


def checked_checkout(other: Path | None) -> Path:
    if other is None or not (other / "streammon" / "__main__.py").is_file():
        raise InputError("this benchmark needs --against FOLDER, another checkout of streammon")
    return other.resolve()


@contextlib.contextmanager
def running_monitor(
    ray: str = "",
    prepare: Callable[[Path], None] = lambda _state: None,
    checkout: Path | None = None,
    actors: int = 0,
    settings: str = "",
) -> Iterator[RunningMonitor]:
    """With a state directory, and `settings` as TOML. With a `checkout`, it is that version of streammon."""
    with tempfile.TemporaryDirectory() as folder, (log := Path(folder, "log")).open("w") as file:
        prepare(Path(folder, "state"))
        command = [sys.executable, "-m", "streammon", "run", *ANY_PORT, f"--state-dir={folder}/state"]
        command.append("--allow-unprotected")  # its signals are simulated
        Path(folder, "settings.toml").write_text(settings + f"[ray]\nactors = {actors}\n" * bool(ray))
        command += [f"--config={folder}/settings.toml", *[f"--ray={ray}"] * bool(ray)]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=file, cwd=checkout) as process:
            try:
                while " ready\n" not in log.read_text():
                    if process.poll() is not None:
                        raise OSError(f"the monitor did not start: {log.read_text()}")
                    time.sleep(0.05)
                yield RunningMonitor(process.pid, log.read_text(), Path(folder, "state"))
            finally:
                process.kill()
