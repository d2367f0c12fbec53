"""Opening pages and trends of a day-long stay, while the same bed is being watched."""

import json
import logging
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import zmq

from streammon.config.monitor_settings import Config
from streammon.core.arrays import Samples
from streammon.core.channels import Layout, make_layout
from streammon.core.throttled_log import ThrottledLog
from streammon.monitor.storage.disk import Disk
from streammon.monitor.storage.look_back import LookBack
from streammon.monitor.storage.look_back_file import FILE_NAME, LookBackFile
from streammon.monitor.storage.look_back_writer import LookBackWriter
from streammon.monitor.storage.state_dir import owned_log
from streammon.pipeline.display.signal_buffer import SignalBuffer
from streammon.pipeline.display.trends import History
from streammon.pipeline.pipeline import Pipeline
from streammon.research.benchmarks.trial import Load
from streammon.research.benchmarks.ward import CHANNELS, RunningMonitor, full_montage, running_monitor
from streammon.research.simulation.patient import RATE

_DAY_S, _REPEATED_S, _SETTLING_S, _PHASE_S = 86_400, 100, 20, 30
_VIEWS_S = {"signal": (10, 60), "trends": (600, 7200, 28_800, 86_400)}


def run() -> dict[str, Any]:
    report: dict[str, Any] = {}
    with (
        running_monitor(prepare=lambda state: report.update(bytes_a_day=_write_a_day(state))) as monitor,
        zmq.Context() as context,
        ThreadPoolExecutor(1) as reader,
    ):
        load, delays_s = Load(monitor, context, [_SETTLING_S + 2 * _PHASE_S], in_step=False), []
        for phase in range(3):
            until = load.began + _SETTLING_S + phase * _PHASE_S
            opened = reader.submit(_open_views, monitor, until) if phase == 2 else None
            load.delays_s.clear()
            load.run_until(until)
            delays_s.append({"median": float(np.median(load.delays_s)), "longest": max(load.delays_s)})
        load.close()
        return report | {
            "views": opened and opened.result(),
            "delay_s": {"alone": delays_s[1], "while_reading": delays_s[2]},
        }


def words(report: dict[str, Any]) -> str:
    views = "".join(
        f"\n  {name}: median {1000 * each['median_s']:.0f} ms, "
        f"longest {1000 * each['longest_s']:.0f} ms "
        f"of {each['count']}"
        for name, each in report["views"].items()
    )
    delays = "".join(
        f"\n  results' delay, {name.replace('_', ' ')}: "
        f"median {1000 * each['median']:.0f} ms, longest "
        f"{1000 * each['longest']:.0f} ms"
        for name, each in report["delay_s"].items()
    )
    megabytes = report["bytes_a_day"] / 1e6
    return f"A day of {len(CHANNELS)} channels at {RATE} Hz takes {megabytes:.0f} MB.{views}{delays}"


def store_repeatedly(state: Path, layout: Layout, seconds: Sequence[Samples], length_s: int) -> int:
    """As the monitor writes it. Return the store's size. Repeating `seconds` saves analysing a whole day."""
    config = Config()
    measured = [
        each.standing(None)
        for each in Pipeline("bed-0", layout, config).feed(np.concatenate(seconds)).measurements
    ]
    with owned_log(state) as log:
        stay, disk = log.stays.begin("bed-0"), Disk()
        stay.begin_stretch(0.0, None, time.time())
        store = LookBack(
            LookBackFile(state, print),
            25,
            lambda _: 2**40,
            disk,
            ThrottledLog(logging.getLogger(__name__), time.monotonic),
        )
        buffer, history = SignalBuffer(layout, 0.0), History(len(layout.names), 1, config, 0.0, 0.0)
        writer = LookBackWriter(store, stay.id, 0.0, buffer, history, keeps_signal=True)
        for second in range(length_s):
            buffer.append(seconds[second % len(seconds)])
            history.add(measured[second % len(measured)]._replace(time_s=second + 1.0), 0.0)
            writer.follow([])
            buffer.forget_before(buffer.end - round(20 * layout.rate))
            if not second % 600:
                disk.run(lambda: None).result()
        disk.close()
        store.close()
        stay.last_s, stay.last_at, stay.clock_origin = length_s, time.time(), time.time() - length_s
    return (state / FILE_NAME).stat().st_size


def _write_a_day(state: Path) -> int:
    layout = make_layout(RATE, CHANNELS, unit="uV")
    return store_repeatedly(state, layout, list(full_montage(0, _REPEATED_S)), _DAY_S)


def _open_views(monitor: RunningMonitor, until: float) -> dict[str, Any]:
    """One after another without a pause, at random times of the day."""
    random, stay = np.random.default_rng(0), json.loads(monitor.get("/api/v1/streams/bed-0"))["stay"]
    times_s: dict[str, list[float]] = {}
    while time.monotonic() < until:
        for route, span_s in ((route, span_s) for route, spans_s in _VIEWS_S.items() for span_s in spans_s):
            from_s, began = 200 + random.uniform(0, max(_DAY_S - 200 - span_s, 0)), time.monotonic()
            query = f"stay={stay}&from_s={from_s}&to_s={from_s + span_s}&pack=true"
            query += "&montage=longitudinal&lowpass_hz=70"
            answer = monitor.get(f"/api/v1/streams/bed-0/{route}?{query}")
            times_s.setdefault(f"{route} of {span_s} s", []).append(time.monotonic() - began)
            if not json.loads(answer).get("channels"):
                raise OSError(f"nothing came for {route}?{query}: {answer:.200}")
    return {
        name: {"median_s": float(np.median(each)), "longest_s": max(each), "count": len(each)}
        for name, each in times_s.items()
    }
