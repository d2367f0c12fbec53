"""What lost packets and restarts do to the high alarms, and to each measure.

Usage: python scripts/packet_loss.py [--models FOLDER] FOLDER...
The folders hold labelled recordings, as for `streammon evaluate`. --models names the folder that
`evaluate --cross-validate --out` wrote, so that each person has a model that never saw them.
"""

import argparse
import zlib
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np

from streammon.alerts.alert import Alert
from streammon.core.arrays import Floats, Samples
from streammon.core.processes import process_pool
from streammon.detectors.dynamics.compared_measures import NAMES
from streammon.detectors.settings import AnalysisSettings
from streammon.pipeline.pipeline import Pipeline
from streammon.recordings.labelled import find_recordings, seizures_of, subject_of
from streammon.recordings.options import FileOptions
from streammon.recordings.recording import open_recording
from streammon.recordings.wfdb_labels import read_heart_labels
from streammon.research.evaluation.runs import EvaluationOptions
from streammon.research.evaluation.unseen import models_by_person

LOSSES = {
    f"{share:.0%} {how}": (share, piece_s)
    for share in (0.02, 0.05)
    for how, piece_s in (("singly", 0.05), ("in bursts", 0.5))
}
# From the onset. The sender is away for a second.
RESTARTS = {"restart 5 s before": -5.0, "restart 5 s into it": 5.0}
ON_TIME_S, BIAS_S = 5.0, 300


def with_loss(x: Samples, rate: float, loss: str, path: Path) -> Samples:
    share, piece_s = LOSSES[loss]
    piece = (np.arange(len(x)) / rate / piece_s).astype(int)
    lost = np.random.default_rng(zlib.crc32(f"{path.name} {loss}".encode())).random(piece[-1] + 1) < share
    return np.where(lost[piece, np.newaxis], np.float32("nan"), x)


def count(options: EvaluationOptions, path: Path) -> Counter[tuple[str, str, str]]:
    """By the mishap, the kind of alarm, and what is counted."""
    recording = open_recording(path)
    x, rate = recording.read(0, recording.length), recording.layout.rate
    if path.suffix == ".hea":
        kind, events = "ventricular_arrhythmia", read_heart_labels(path).episodes
    else:
        kind, events = "seizure", [each[:2] for each in seizures_of(path, recording)]

    def high_alarms(x: Samples, restarts_s: list[float]) -> list[Alert]:
        pipeline = Pipeline(
            "bed",
            recording.layout,
            options.settings_for(subject_of(path), kind != "seizure"),
            only_alarms=True,
        )
        first, *later = np.split(x, [round(each * rate) for each in restarts_s])
        alerts = pipeline.feed(first).alerts
        for part in later:
            pipeline.restart()
            alerts += pipeline.feed(part[round(rate) :]).alerts
        return list({alert.id: alert for alert in alerts if alert.priority == "high"}.values())

    whole, counts = high_alarms(x, []), Counter[tuple[str, str, str]]()

    def earliest_s(onset_s: float) -> float:
        """Fibrillation often grows out of a tachycardia, whose alarm is then its own."""
        open_then = [a for a in whole if a.kind == kind and a.raised_s < onset_s <= (a.ended_s or np.inf)]
        return open_then[0].raised_s - ON_TIME_S if open_then and kind != "seizure" else onset_s

    spans = [(earliest_s(start_s), end_s) for start_s, end_s in events]
    firsts = [
        next((a.raised_s for a in whole if a.kind == kind and start_s <= a.raised_s <= end_s + 10), None)
        for start_s, end_s in spans
    ]
    for mishap in (*LOSSES, *RESTARTS) if events else LOSSES:
        restarts_s = [max(1, s + RESTARTS[mishap]) for s, _ in events] if mishap in RESTARTS else []
        alarms = high_alarms(x if restarts_s else with_loss(x, rate, mishap, path), restarts_s)
        # A pipeline's time leaves out the seconds in which its sender was away.
        raised_s = [
            a.raised_s + sum(a.raised_s + k > s for k, s in enumerate(restarts_s))
            for a in alarms
            if a.kind == kind
        ]
        for (start_s, end_s), due_s in zip(spans, firsts, strict=True):
            came_s = [s for s in raised_s if start_s <= s <= end_s + 10]
            if due_s is None:
                counts[mishap, kind, "gained"] += bool(came_s)
            else:
                counts[mishap, kind, "due"] += 1
                counts[mishap, kind, "came"] += bool(came_s)
                counts[mishap, kind, "on time"] += any(abs(s - due_s) <= ON_TIME_S for s in raised_s)
        if kind == "seizure" and not events:
            counts[mishap, kind, "false with all packets"] += len(whole)
            counts[mishap, kind, "false"] += len(alarms)
            counts[mishap, kind, "false and new"] += sum(
                all(abs(a.raised_s - b.raised_s) > 60 for b in whole) for a in alarms
            )
    return counts


def measures(path: Path) -> list[Floats]:
    """Of the first channel's first minutes: whole, and then under each loss."""
    recording = FileOptions(channels=open_recording(path).layout.names[:1]).open(path)
    rate = recording.layout.rate
    x = recording.read(0, min(recording.length, round(BIAS_S * rate)))
    return [
        np.array(
            [
                [m.values[0, m.columns.index(name)] for name in NAMES]
                for m in Pipeline("bed", recording.layout, AnalysisSettings()).feed(each).measurements
            ]
        )
        for each in (x, *(with_loss(x, rate, loss, path) for loss in LOSSES))
    ]


def print_bias(whole: Floats, *lossy: Floats) -> None:
    print(
        "\nMean change, in standard deviations of the measure within a recording (share of the values left)"
    )
    for k, name in enumerate(NAMES):
        cells = []
        for loss, values in zip(LOSSES, lossy, strict=True):
            change = (values - whole)[:, k]
            left = np.isfinite(change)
            bias = f"{change[left].mean():+.2f}" if left.any() else "none"
            cells.append(f"{loss} {bias} ({left.sum() / np.isfinite(whole[:, k]).sum():.0%})")
        print(f"{name}: {'; '.join(cells)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--models", type=Path)
    given = parser.parse_args()
    options = EvaluationOptions(
        AnalysisSettings(), models=models_by_person(given.models) if given.models else {}
    )
    with process_pool() as pool:
        calm = []
        for folder in given.folders:
            paths = find_recordings(folder)
            each = list(pool.map(partial(count, options), paths))
            calm += [path for path, own in zip(paths, each, strict=True) if "false" in {k[2] for k in own}]
            total = Counter[tuple[str, str, str]]()
            for own in each:
                total.update(own)
            for mishap, kind in dict.fromkeys(key[:2] for key in total):
                cells = [f"{n} {key[2]}" for key, n in total.items() if key[:2] == (mishap, kind)]
                print(f"{folder.name}, {mishap}, {kind}: {', '.join(cells)}", flush=True)
        scaled = [np.array(runs) / np.nanstd(runs[0], axis=0) for runs in pool.map(measures, calm)]
    if scaled:
        print_bias(*np.concatenate(scaled, axis=1))


if __name__ == "__main__":
    main()
