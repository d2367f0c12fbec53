"""The demo's simulated signals as files, for trying the other commands."""

import csv
import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from streammon.cli.demo.ward import BEDS, FIBRILLATION_S, with_a_seizure
from streammon.core.arrays import Samples
from streammon.recordings import szcore
from streammon.recordings.edf_writer import edf_bytes
from streammon.research.simulation import patient, systems
from streammon.research.simulation.heart import NEVER, beat_times


def save_recordings(folder: Path) -> list[str]:
    """Return the names that a user would pass to a command."""
    folder.mkdir(parents=True, exist_ok=True)
    names = []
    for number, seed in ((1, 0), (2, 3)):
        names.append(f"sub-0{number}_eeg.edf")
        (folder / names[-1]).write_bytes(
            edf_bytes(_story(with_a_seizure(seed)), BEDS[0].layout, None, "simulated", [])
        )
        with (folder / f"sub-0{number}_events.tsv").open("w", newline="", encoding="utf-8") as file:
            rows = szcore.event_rows([szcore.Seizure(*patient.SEIZURE_S)], patient.STORY_S, None)
            csv.writer(file, delimiter="\t", lineterminator="\n").writerows([szcore.HEADER, *rows])
    _write_heart(folder)
    np.savetxt(folder / "henon.txt", systems.henon(1000), "%.6f")
    return [*names, "heart.hea", "henon.txt"]


def _story(seconds: Iterator[Samples]) -> Samples:
    return np.concatenate(list(itertools.islice(seconds, patient.STORY_S)))


def _write_heart(folder: Path) -> None:
    import wfdb

    samples = _story(BEDS[1].seconds()).astype(np.float64)
    wfdb.wrsamp(
        "heart",
        patient.RATE,
        ["mV"],
        ["II"],
        samples,
        fmt=["16"],
        comments=["simulated"],
        write_dir=str(folder),
    )
    beats_s = itertools.takewhile(
        lambda time_s: time_s < patient.STORY_S, beat_times(2, NEVER, FIBRILLATION_S)
    )
    times_s, symbols = zip(
        *sorted([*((each, "N") for each in beats_s), *zip(FIBRILLATION_S, "[]", strict=True)]), strict=True
    )
    wfdb.wrann(
        "heart",
        "atr",
        np.round(np.array(times_s) * patient.RATE).astype(int),
        list(symbols),
        write_dir=str(folder),
    )
