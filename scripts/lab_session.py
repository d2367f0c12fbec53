"""Two lab sessions on simulated signal, in real time: a closed loop, and a wide recording with triggers.

Usage: python scripts/lab_session.py loop|wide SECONDS
The second needs MNE, which reads the monitor's exports.
"""

import sys
import tempfile
import time
import urllib.request
from pathlib import Path

import msgspec
import numpy as np
import zmq

import streammon
from streammon.research.benchmarks.ward import running_monitor

_LOOP = '[measures]\nstep_s = 0.1\nwindow_s = 1\npublished = ["spectral_entropy", "amplitude"]\n'
_EXPORT_S = 100


def closed_loop(seconds: int) -> None:
    """From when a window's last sample is sent, in frames of 20 ms, until its result arrives."""
    x, delays_s, rate, rows = np.random.default_rng(0).normal(size=(seconds * 250, 8)), [], 250, 5
    with (
        running_monitor(settings=_LOOP) as monitor,
        zmq.Context() as context,
        context.socket(zmq.SUB) as results,
        streammon.Sender(
            monitor.samples, stream="loop", rate=rate, channels=list("abcdefgh"), kind="eeg"
        ) as sender,
    ):
        results.connect(monitor.published)
        results.subscribe(b"measures.")
        began = time.monotonic() + 1
        for first in range(0, len(x), rows):
            while (left_s := began + (first + rows) / rate - time.monotonic()) > 0:
                if results.poll(int(1000 * left_s)):
                    message = msgspec.json.decode(results.recv_multipart()[1])
                    delays_s.append(time.monotonic() - began - message["time_s"])
            sender.send(x[first : first + rows])
    median, most, longest = 1000 * np.percentile(delays_s, (50, 99, 100))
    print(f"{len(delays_s)} results: a median of {median:.0f} ms, 99% within {most:.0f}, all {longest:.0f}")


def wide(seconds: int) -> None:
    import mne

    random, rate, rows = np.random.default_rng(0), 2000, 200
    noise = np.rint(20 * random.normal(size=(10 * rate, 128)))
    at = np.arange(1, 2 * seconds) * rate // 2 + random.integers(100, 900, 2 * seconds - 1)
    codes = np.zeros(seconds * rate)
    codes[at[:, np.newaxis] + np.arange(10)] = random.integers(1, 256, (len(at), 1))
    names = [*(f"E{k + 1}" for k in range(128)), "Trigger"]
    with running_monitor() as monitor, tempfile.TemporaryDirectory() as folder:
        with streammon.Sender(monitor.samples, stream="wide", rate=rate, channels=names, unit="uV") as sender:
            began = time.monotonic()
            for first in range(0, len(codes), rows):
                time.sleep(max(began + first / rate - time.monotonic(), 0))
                sender.send(
                    np.column_stack([noise[first % len(noise) :][:rows], codes[first : first + rows]])
                )
        while (totals := monitor.totals())["samples_received_total"] < len(codes) or totals[
            "analysis_lag_seconds"
        ]:
            time.sleep(0.2)
        print(
            {
                name: value
                for name, value in totals.items()
                if "missing" in name or "skipped" in name or "all_" in name
            }
        )
        found, is_whole = [], True
        for from_s in range(0, seconds, _EXPORT_S):
            route = f"{monitor.url}/api/v1/streams/wide/edf?from_s={from_s}&to_s={from_s + _EXPORT_S}"
            urllib.request.urlretrieve(route, path := Path(folder, "export.edf"))
            raw = mne.io.read_raw_edf(path, verbose="error")
            found += (mne.find_events(raw, verbose="error")[:, [0, 2]] + (from_s * rate, 0)).tolist()
            samples = 1e6 * raw.get_data([0, 127], stop=(min(from_s + _EXPORT_S, seconds) - from_s) * rate).T
            is_whole &= np.allclose(samples, np.resize(noise[:, [0, 127]], samples.shape), atol=0.01)
    right = sum([row, codes[row]] in found for row in at.tolist())
    print(
        f"{right} of {len(at)} codes at their samples, of {len(found)} found; the signal is whole: {is_whole}"
    )


if __name__ == "__main__":
    {"loop": closed_loop, "wide": wide}[sys.argv[1]](int(sys.argv[2]))
