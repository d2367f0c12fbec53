"""Whether memory grows over a day of signal, sent as fast as it is taken."""

import sys
import time
from typing import Any

from streammon.research.benchmarks.ward import CHANNELS, RunningMonitor, full_montage, running_monitor
from streammon.research.simulation.patient import RATE
from streammon.transport.client.sender import Sender

_HOURS, _HOUR_S = 24, 3600
# A checkpoint's memory goes back within this time. It counts in the peak, not by chance in an hour's reading.
_REST_S = 3.0


def run() -> dict[str, Any]:
    began, resident, peaks = time.monotonic(), [], []
    with (
        running_monitor() as monitor,
        Sender(monitor.samples, stream="bed", rate=RATE, channels=CHANNELS, unit="uV") as sender,
    ):
        for hour in range(_HOURS):
            for block in full_montage(hour, _HOUR_S):
                sender.send(block)
            rows = (hour + 1) * _HOUR_S * RATE
            while (totals := monitor.totals()).get("samples_received_total") != rows or totals[
                "analysis_lag_seconds"
            ]:
                time.sleep(0.2)
            while monitor.totals()["surrogate_windows_waiting"]:
                time.sleep(0.2)
            resident.append(_resident_at_rest(monitor))
            peaks.append(monitor.peak_bytes)
            print(
                f"hour {hour + 1}: {resident[-1] / 2**20:.1f} MB, peak {peaks[-1] / 2**20:.1f}",
                file=sys.stderr,
            )
    return {
        "resident_bytes": resident,
        "growth": max(resident) / resident[0] - 1,
        "peak_bytes": peaks,
        "peak_growth": peaks[-1] / peaks[0] - 1,
        "alerts": totals["alerts_total"],
        "windows_skipped": totals["windows_skipped_total"],
        "wall_s": time.monotonic() - began,
    }


def _resident_at_rest(monitor: RunningMonitor) -> float:
    written, totals = None, monitor.totals()
    while written != totals["checkpoints_total"]:
        time.sleep(_REST_S)
        written, totals = totals["checkpoints_total"], monitor.totals()
    return totals["all_memory_bytes"]


def words(report: dict[str, Any]) -> str:
    resident = report["resident_bytes"]
    return (
        f"{len(resident)} hours of {len(CHANNELS)} channels, with {report['alerts']:.0f} alerts, "
        f"in {report['wall_s'] / 60:.0f} minutes:\n"
        f"  {resident[0] / 2**20:.0f} MB after the first hour, and up to {report['growth']:.1%} more later; "
        f"the peak grew by {report['peak_growth']:.1%}"
    )
