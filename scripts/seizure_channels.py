"""The seizure alarm on 1, 2 and 4 channels, placed without knowing where the seizure is.

Usage: python scripts/seizure_channels.py MODELS FOLDER...
MODELS is the folder `models` that `evaluate --cross-validate --out` wrote.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np

from streammon.core.processes import process_pool
from streammon.detectors.eeg import electrodes
from streammon.detectors.settings import AnalysisSettings
from streammon.recordings.labelled import find_recordings
from streammon.recordings.options import FileOptions
from streammon.recordings.recording import open_recording
from streammon.research.evaluation import seizures
from streammon.research.evaluation.runs import EvaluationOptions, run_one
from streammon.research.evaluation.unseen import models_by_person

WANTED = electrodes.places(["T7", "T8", "F3", "F4"])


def tally(options: EvaluationOptions, count: int, path: Path) -> seizures.SeizureTally:
    """On the channels that lie nearest to the first `count` of the wanted places."""
    layout = open_recording(path).layout
    names = [name for name, kind in zip(layout.names, layout.kinds, strict=True) if kind == "eeg"]
    chosen = []
    for place in WANTED[: min(count, len(names))]:
        distances = np.linalg.norm(electrodes.places(names) - place, axis=1)
        chosen.append(names.pop(int(np.nan_to_num(distances, nan=np.inf).argmin())))
    return seizures.tally(run_one(path, options._replace(files=FileOptions(channels=chosen)), lambda _: None))


def main(models: Path, folders: list[Path]) -> None:
    options = EvaluationOptions(AnalysisSettings(), only_alarms=True, models=models_by_person(models))
    with process_pool() as pool:
        for folder in folders:
            for count in (1, 2, 4):
                tallies = list(pool.map(partial(tally, options, count), find_recordings(folder)))
                summary = seizures.summarise(tallies)
                timely = summary["timely"]
                print(
                    f"{folder.name}, {count} channels: {timely['found']} of {timely['seizures']} seizures, "
                    f"{timely['sensitivity_by_person']['value']:.0%} by person, after "
                    f"{timely['median_delay_s']['value']:g} s; {summary['false_alarms']} false alarms",
                    flush=True,
                )


if __name__ == "__main__":
    models, *folders = map(Path, sys.argv[1:] if len(sys.argv) > 2 else sys.exit(__doc__))
    main(models, folders)
