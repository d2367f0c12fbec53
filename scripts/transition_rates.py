"""How often `transition` is raised on labelled EEG, and whether during the seizures.

Usage: python scripts/transition_rates.py FOLDER...
Each folder holds NAME_eeg.edf with NAME_events.tsv in SzCORE's format.
"""

import csv
import statistics
import sys
from pathlib import Path
from typing import NamedTuple

from streammon.core.processes import process_pool
from streammon.detectors.settings import AnalysisSettings
from streammon.pipeline.pipeline import Pipeline
from streammon.recordings.recording import open_recording


class Score(NamedTuple):
    hours: float
    transitions: int
    open_hours: float
    delays_s: list[float | None]  # for each seizure; None if nothing was raised during it


def score(path: Path) -> Score:
    recording = open_recording(path)
    pipeline = Pipeline(recording.name, recording.layout, AnalysisSettings())
    alerts = {
        a.id: a
        for block in recording.blocks(4096)
        for a in pipeline.feed(block).alerts
        if a.kind == "transition"
    }.values()
    with path.with_name(path.name.replace("_eeg.edf", "_events.tsv")).open(encoding="utf-8-sig") as file:
        seizures = [row for row in csv.DictReader(file, delimiter="\t") if row["eventType"].startswith("sz")]
    delays_s = []
    for row in seizures:
        after = [alert.raised_s - float(row["onset"]) for alert in alerts]
        delays_s.append(min((s for s in after if 0 <= s <= float(row["duration"])), default=None))
    open_s = sum((alert.ended_s or recording.duration_s) - alert.raised_s for alert in alerts)
    return Score(recording.duration_s / 3600, len(alerts), open_s / 3600, delays_s)


def report(folder: Path) -> str:
    with process_pool() as pool:
        scores = list(pool.map(score, sorted(folder.glob("*_eeg.edf"))))
    if not scores:
        return f"{folder}: no *_eeg.edf files"
    hours, count = sum(s.hours for s in scores), sum(s.transitions for s in scores)
    line = (
        f"{folder.name}: {len(scores)} files, {hours:.1f} h, {count} transitions, "
        f"{count / hours:.1f} an hour, open {sum(s.open_hours for s in scores) / hours:.0%} of the time"
    )
    if delays_s := [delay for s in scores for delay in s.delays_s]:
        found = [delay for delay in delays_s if delay is not None]
        line += f"; raised during {len(found)} of {len(delays_s)} seizures"
        line += f", after a median of {statistics.median(found):g} s" if found else ""
    return line


if __name__ == "__main__":
    for name in sys.argv[1:] or sys.exit(__doc__):
        print(report(Path(name)), flush=True)
