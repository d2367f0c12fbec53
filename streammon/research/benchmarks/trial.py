"""One run of a real monitor under a ward's load, in real time."""

import heapq
import math
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import zmq

from streammon.core.arrays import Samples
from streammon.core.channels import make_layout
from streammon.research.benchmarks.ward import CHANNELS, RunningMonitor, full_montage, running_monitor
from streammon.research.simulation.patient import RATE
from streammon.transport.frame import Frame, encode_frame

LONGEST_DELAY_S = 0.5
_ROWS = 32
_PATIENTS, _STORY_S, _LATEST_ENTRY_S = 4, 760, 150
# The dimension comes every other second, so this is the monitor's whole cycle.
_CYCLE_S = 2.0
_FIRST_RESULT_S, _SCRAPE_S, _PATIENCE_S = 4, 15, 5


class _Stamp(msgspec.Struct):
    time_s: float


@cache
def _patient(number: int) -> Samples:
    return np.concatenate(list(full_montage(number, _STORY_S)))


class Load:
    """Sends frames when they are due, each stream over its own connection, and times the results."""

    def __init__(
        self, monitor: RunningMonitor, context: zmq.Context[Any], lengths_s: list[int], in_step: bool
    ) -> None:
        count = len(lengths_s)
        self.delays_s: list[float] = []
        self._lengths_s, self._layout = lengths_s, make_layout(RATE, CHANNELS, unit="uV")
        self._signals = [_patient(k % _PATIENTS)[37 * k % _LATEST_ENTRY_S * RATE :] for k in range(count)]
        self._senders, self._results = (
            [context.socket(zmq.PUSH) for _ in range(count)],
            context.socket(zmq.SUB),
        )
        for socket in (*self._senders, self._results):
            socket.hwm = socket.linger = 0
            socket.connect(monitor.published if socket is self._results else monitor.samples)
        self._results.subscribe(b"measures.bed-")
        self.began = time.monotonic() + 0.5
        self._origins = [self.began + (0 if in_step else _CYCLE_S * k / count) for k in range(count)]
        self._due = [(origin + _ROWS / RATE, k, 0) for k, origin in enumerate(self._origins)]
        self._latest_s = [0.0] * count

    @property
    def answered(self) -> bool:
        return self._latest_s == self._lengths_s

    def run_until(self, until: float) -> None:
        while self._due and self._due[0][0] < until:
            due, k, row = heapq.heappop(self._due)
            self._listen(due)
            start = row % (len(self._signals[k]) - _ROWS)
            frame = Frame(f"bed-{k}", row, self._layout, self._signals[k][start : start + _ROWS], "bench")
            self._senders[k].send(encode_frame(frame))
            if row + _ROWS < self._lengths_s[k] * RATE:
                heapq.heappush(self._due, (due + _ROWS / RATE, k, row + _ROWS))
        self._listen(until)

    def close(self) -> None:
        for socket in (*self._senders, self._results):
            socket.close()

    def _listen(self, until: float) -> None:
        """A delay runs from when the window's last frame was due, so a late sender counts against it too."""
        while self._results.poll(max(0, math.ceil(1000 * (until - time.monotonic())))):
            topic, body = self._results.recv_multipart()
            k, time_s = int(topic.rpartition(b"-")[2]), msgspec.json.decode(body, type=_Stamp).time_s
            if time_s > self._latest_s[k]:
                self._latest_s[k] = time_s
                self.delays_s.append(time.monotonic() - self._origins[k] - time_s)


def trial(
    streams: int, seconds: int, in_step: bool, ray: str = "", checkout: Path | None = None, actors: int = 0
) -> dict[str, Any]:
    """It ends early once a window has been skipped, or over 1% of all its results have been late."""
    with (
        running_monitor(ray, checkout=checkout, actors=actors) as monitor,
        zmq.Context() as context,
        ThreadPoolExecutor(1) as prometheus,
    ):
        before, load = monitor.totals(), Load(monitor, context, [seconds] * streams, in_step)
        scraped_at, scrape = load.began, prometheus.submit(monitor.totals)
        while not load.answered and (now := time.monotonic()) < load.began + seconds + _PATIENCE_S:
            if now > scraped_at + _SCRAPE_S and scrape.done():
                late = sum(delay_s >= LONGEST_DELAY_S for delay_s in load.delays_s)
                if scrape.result().get("windows_skipped_total") or late > 0.01 * streams * seconds:
                    break
                scraped_at, scrape = now, prometheus.submit(monitor.totals)
            load.run_until(now + 0.25)
        load.close()
        after, peak_bytes, wall_s = monitor.totals(), monitor.peak_bytes, time.monotonic() - load.began
        sizes = [path.stat().st_size for path in monitor.state_dir.glob("checkpoints/*.checkpoint")]
    spent = {name: (value - before.get(name, 0)) / wall_s for name, value in after.items()}
    stages = {
        n.partition(".")[2]: cores for n, cores in spent.items() if n.startswith("processor_seconds_total.")
    }
    cores, own_cores = (
        spent["all_processor_seconds"],
        spent.get("process_cpu_seconds_total", stages["event_loop"]),
    )
    if ray or math.isnan(cores):  # of the workers, only the stages are seen
        cores = own_cores + sum(stages.values()) - stages["event_loop"]
    median_s, p99_s, longest_s = np.quantile(load.delays_s or [math.nan], (0.5, 0.99, 1)).tolist()
    report = {
        "streams": streams,
        "channels": streams * len(CHANNELS),
        "seconds": seconds,
        "samples_not_analysed": round(streams * seconds * RATE - after.get("samples_received_total", 0)),
        "results_missing": streams * (seconds - _FIRST_RESULT_S + 1) - len(load.delays_s),
        "windows_skipped": round(after.get("windows_skipped_total", 0)),
        "tests_waiting": round(after.get("surrogate_windows_waiting", 0)),
        "alerts": round(after.get("alerts_total", 0)),
        "delay_s": {"median": median_s, "p99": p99_s, "longest": longest_s},
        "cores": cores,
        "cores_of_the_monitor": own_cores,
        "cores_by_stage": stages | {"checkpoints_and_other": cores - sum(stages.values())},
        "peak_bytes": peak_bytes,
        "bytes_per_stream": (peak_bytes - before["all_memory_bytes"]) / streams,
        "checkpoint_bytes": sum(sizes) / max(len(sizes), 1),
    }
    whole = not any(report[key] for key in ("samples_not_analysed", "results_missing", "windows_skipped"))
    return {**report, "holds": whole and p99_s < LONGEST_DELAY_S}
