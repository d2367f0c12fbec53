"""How late a fibrillation is published while something goes wrong beside it. For Linux.

[END_S=62] python scripts/alarm_delay.py [--beds N] [MISHAP...]

A real monitor follows N simulated 19-channel beds and some ECG beds in real time. The ECG beds go into
fibrillation one after another, so that one alarm falls due soon after the mishap. A delay runs from when the
frame that decides an alarm was due until the alarm arrives. The hung disk needs a C compiler.
"""

import argparse
import contextlib
import itertools
import json
import os
import re
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import zmq

from streammon.core.arrays import Samples
from streammon.core.channels import make_layout
from streammon.research.benchmarks.trial import Load
from streammon.research.benchmarks.ward import RunningMonitor, running_monitor
from streammon.research.simulation.heart import simulated_heart
from streammon.research.simulation.patient import RATE
from streammon.transport.frame import Frame, encode_frame

HEARTS, FIRST_ONSET_S, APART_S, MISHAP_S, ROWS = 12, 30, 2, 32.9, 32
END_S = int(os.environ.get("END_S", 95))  # 62 is enough, unless the disk is to hang for a minute
HANG = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <unistd.h>
#define HANGS(name) int name(int file) { \\
    while (!access(FLAG, F_OK)) usleep(50000); \\
    return ((int (*)(int)) dlsym(RTLD_NEXT, #name))(file); }
HANGS(fsync) HANGS(fdatasync)
"""
# Channels, the true and the declared rate, seconds in a frame, frames, and whether they come in real time.
SENDERS = {
    "4h-frame": (1, 250, 250, 14_400, 1, False),
    "minute-frames": (19, 256, 256, 60, 10, False),
    "second-frames": (19, 256, 256, 1, 7200, False),
    "wrong-rate": (19, 256, 1, 0.125, 480, True),
    "1024-channels": (1024, 1000, 1000, 0.125, 480, True),
}
MISHAPS = ("none", "killed-worker", "hung-disk", "two-senders", *SENDERS)


def send(
    monitor: RunningMonitor, context: zmq.Context[Any], frames: Iterator[tuple[float, Frame]], began: float
) -> None:
    """Each frame comes with the second at which it is due."""
    with context.socket(zmq.PUSH) as socket:
        socket.hwm = socket.linger = 0
        socket.connect(monitor.samples)
        for due_s, frame in frames:
            time.sleep(max(began + due_s - time.monotonic(), 0))
            socket.send(encode_frame(frame))
        time.sleep(max(began + END_S - time.monotonic(), 0))


def heart(number: int) -> Samples:
    onset_s = FIRST_ONSET_S + APART_S * number
    return np.concatenate(
        list(itertools.islice(simulated_heart(number, fibrillation_s=(onset_s, END_S)), END_S))
    )


def heart_frames(name: str, rows: Samples, run: str = "a") -> Iterator[tuple[float, Frame]]:
    layout = make_layout(RATE, ["II"], "ecg", "mV")
    for row in range(0, len(rows), ROWS):
        yield (row + ROWS) / RATE, Frame(name, row, layout, rows[row : row + ROWS], run)


def heavy_frames(mishap: str) -> Iterator[tuple[float, Frame]]:
    channels, rate, declared, frame_s, count, is_live = SENDERS[mishap]
    layout, size = make_layout(declared, [f"ch{k}" for k in range(channels)]), round(frame_s * rate)
    rows = np.random.default_rng(0).standard_normal((size * min(count, 40), channels), np.float32)
    if channels == 1:
        layout, rows = make_layout(declared, ["II"], "ecg"), np.resize(heart(0)[: 20 * RATE], rows.shape)
    for k in range(count):
        frame = Frame("heavy", k * size, layout, rows[k % 40 * size :][:size], "a", kinds_are_guessed=True)
        yield MISHAP_S + k * frame_s * is_live, frame


def delays(mishap: str, beds: int, flag: Path) -> str:
    with running_monitor() as monitor, zmq.Context() as context, context.socket(zmq.SUB) as alerts:
        alerts.connect(monitor.published)
        alerts.subscribe(b"alerts.")
        senders = [heart_frames(f"heart-{k}", heart(k)) for k in range(HEARTS)]
        senders += [heavy_frames(mishap)] if mishap in SENDERS else []
        senders += [heart_frames("heavy", heart(k), str(k)) for k in (50, 51) if mishap == "two-senders"]
        load, places = Load(monitor, context, [END_S] * beds, in_step=False), dict[str, str]()
        threads = [
            threading.Thread(target=send, args=(monitor, context, each, load.began)) for each in senders
        ]
        threads.append(threading.Thread(target=load.run_until, args=(load.began + END_S,)))
        for thread in threads:
            thread.start()
        time.sleep(load.began + MISHAP_S - time.monotonic())
        if mishap == "hung-disk":
            flag.touch()
        elif mishap == "killed-worker":
            log = (monitor.state_dir.parent / "log").read_text()
            places = dict(re.findall(r"(\S+): analysed in process (\d+)", log))
            os.kill(int(places["heart-0"]), signal.SIGKILL)
        late_s, others = dict[str, float](), set[str]()
        while (left_s := load.began + END_S - time.monotonic()) > 0 and alerts.poll(round(1000 * left_s)):
            alert = json.loads(alerts.recv_multipart()[1])
            if alert["kind"] == "ventricular_arrhythmia" and alert["stream"].startswith("heart"):
                late_s.setdefault(alert["stream"], time.monotonic() - load.began - alert["raised_s"])
            elif alert["priority"] == "medium":
                others.add(f"{alert['stream']} {alert['kind']}")
        flag.unlink(missing_ok=True)
        for thread in threads:
            thread.join()
        load.close()
    own = [each for name, each in late_s.items() if places and places[name] == places["heart-0"]]
    rest = [each for name, each in late_s.items() if not places or places[name] != places["heart-0"]]
    return (
        f"{mishap}: {len(late_s)} of {HEARTS} alarms"
        + f", at most {max(rest, default=0):.2f} s late" * bool(rest)
        + f"; {len(own)} on the killed worker, at most {max(own, default=0):.2f} s" * bool(own)
        + f"; any bed's result at most {max(load.delays_s, default=0):.2f} s; also {sorted(others)}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mishaps", nargs="*", default=MISHAPS)
    parser.add_argument("--beds", type=int, default=12)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, contextlib.suppress(KeyboardInterrupt):
        flag, library = Path(folder, "hang"), f"{folder}/hang.so"
        if "hung-disk" in given.mishaps:
            command = ["cc", "-shared", "-fPIC", f'-DFLAG="{flag}"', "-xc", "-", "-o", library]
            subprocess.run(command, input=HANG, text=True, check=True)
            os.environ["LD_PRELOAD"] = library
        for mishap in given.mishaps:
            print(delays(mishap, given.beds, flag), flush=True)


if __name__ == "__main__":
    main()
