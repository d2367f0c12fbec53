"""A folder of labelled recordings: EEG with SzCORE's events, or annotated WFDB records."""

import re
from pathlib import Path

from streammon.core.errors import InputError
from streammon.recordings.companions import is_wfdb, labels_of
from streammon.recordings.formats import is_recording
from streammon.recordings.recording import Recording
from streammon.recordings.states import State, in_succession
from streammon.recordings.szcore import Seizure, read_seizures, read_states
from streammon.recordings.wfdb_labels import HeartLabels, has_heart_labels


def find_recordings(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise InputError(
            f"{folder} is a file, not a folder" if folder.exists() else f"no such folder: {folder}"
        )
    paths = sorted(path for path in folder.rglob("*") if not path.name.startswith(".") and _is_to_score(path))
    if not any(map(has_labels, paths)):
        raise InputError(
            f"{folder} holds no NAME_eeg.edf with NAME_events.tsv, and no NAME.hea with NAME.atr"
        )
    return paths


def has_labels(path: Path) -> bool:
    return has_heart_labels(path) if is_wfdb(path) else labels_of(path).is_file()


def subject_of(path: Path) -> str:
    subject = re.search(r"sub-[A-Za-z0-9]+", path.name) or re.search(r"sub-[A-Za-z0-9]+", path.as_posix())
    subject = subject or re.match(r"data_\d+(?=_\d+$)", path.stem)  # CPSC 2021
    return subject[0] if subject else path.stem


def seizures_of(path: Path, recording: Recording) -> list[Seizure]:
    if is_wfdb(path) or not labels_of(path).is_file():
        raise InputError(f"{path} has no {labels_of(path.with_suffix('.edf')).name} beside it")
    seizures = read_seizures(labels_of(path))
    if seizures and seizures[-1].start_s >= recording.duration_s:
        raise InputError(
            f"{labels_of(path)} has a seizure at {seizures[-1].start_s:g} s, "
            f"but the recording lasts {recording.duration_s:g} s"
        )
    return seizures


def states_of(path: Path, recording: Recording, heart: HeartLabels | None) -> list[State]:
    """None are labelled if the list is empty."""
    labels = read_states(labels_of(path)) if heart is None else heart.rhythms
    if labels and (middle_s := labels[len(labels) // 2][0]) > 10 * recording.duration_s:
        raise InputError(
            f"{labels_of(path)} has an event at {middle_s:g} s, but the recording lasts "
            f"{recording.duration_s:g} s; give its times in seconds"
        )
    states = in_succession(labels, recording.duration_s)
    return states if any(each.name for each in states) else []


def _is_to_score(path: Path) -> bool:
    """A table may be anything, so it counts only with labels beside it."""
    if not is_recording(path) or path.suffix.lower() in (
        ".dat",
        ".eeg",
        ".vmrk",
    ):  # their headers stand for them
        return False
    return path.suffix.lower() in (".edf", ".bdf", ".hea") or labels_of(path).is_file()
