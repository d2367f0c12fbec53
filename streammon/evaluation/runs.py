"""Finding a folder's labelled recordings, and driving the live pipeline through each."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from streammon.alerts.alert import Alert
from streammon.arrays import Floats
from streammon.eeg.seizure import SeizureAlarm
from streammon.errors import InputError
from streammon.pipeline.pipeline import Pipeline
from streammon.recordings.formats import is_recording
from streammon.recordings.options import FileOptions
from streammon.recordings.recording import Recording
from streammon.recordings.szcore import Seizure, read_seizures
from streammon.recordings.wfdb_labels import HeartLabels, read_heart_labels
from streammon.settings import AnalysisSettings, SeizureSettings
from streammon.signals.alarm import Channels


class Variant(NamedTuple):
    """A seizure detector that runs beside the pipeline's own, on the same input."""

    sensitivity: float
    without: frozenset[str] = frozenset()


class Options(NamedTuple):
    settings: AnalysisSettings
    variants: Sequence[Variant] = ()
    files: FileOptions = FileOptions()


@dataclass(frozen=True)
class Run:
    path: Path
    subject: str
    duration_s: float
    alerts: list[Alert]
    variants: dict[Variant, list[Alert]]
    beats_s: Floats  # of the first ECG lead
    seizures: list[Seizure] | None  # None for ECG
    heart: HeartLabels | None

    def of_kind(self, kind: str) -> list[Alert]:
        return [alert for alert in self.alerts if alert.kind == kind]

    def end_of(self, alert: Alert) -> float:
        return self.duration_s if alert.ended_s is None else alert.ended_s


def find_recordings(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise InputError(
            f"{folder} is a file, not a folder" if folder.exists() else f"no such folder: {folder}"
        )
    paths = sorted(path for path in folder.rglob("*") if not path.name.startswith(".") and _is_to_score(path))
    if not any(_labels_of(path).is_file() for path in paths):
        raise InputError(
            f"{folder} holds no NAME_eeg.edf with NAME_events.tsv, and no NAME.hea with NAME.atr"
        )
    return paths


def run_one(path: Path, options: Options, advance: Callable[[float], None]) -> Run:
    if not _labels_of(path).is_file():
        raise InputError(f"{path} has no {_labels_of(path).name} beside it")
    recording = options.files.open(path)
    layout, is_wfdb = recording.layout, path.suffix.lower() == ".hea"
    names = {
        kind: [n for n, k in zip(layout.names, layout.kinds, strict=True) if k == kind]
        for kind in ("eeg", "ecg")
    }
    if not names["ecg" if is_wfdb else "eeg"]:
        raise InputError(f"{path} has no {'ECG' if is_wfdb else 'EEG'} channel; see --kind")
    heart = read_heart_labels(path, layout.rate) if is_wfdb else None
    seizures = None if is_wfdb else _seizures_within(path, recording)

    pipeline = Pipeline(recording.name, layout, options.settings)
    detectors = {
        v: SeizureAlarm(
            Channels(recording.name, names["eeg"], (), layout.rate),
            replace(options.settings, seizure=SeizureSettings(v.sensitivity)),
            v.without,
        )
        for v in options.variants
    }
    alerts: dict[str, Alert] = {}
    variants: dict[Variant, dict[str, Alert]] = {variant: {} for variant in detectors}
    beats_s: list[float] = []
    for block in recording.blocks(round(30 * layout.rate) + 1):
        results = pipeline.feed(block)
        alerts.update((alert.id, alert) for alert in results.alerts)
        beats_s += [beat.time_s for beat in results.beats if beat.channel == names["ecg"][0]]
        for variant, detector in detectors.items():
            variants[variant].update(
                (a.id, a) for window in results.eeg_windows for a in detector.judge(window, None)
            )
        advance(len(block) / recording.length)
    subject = re.search(r"sub-[A-Za-z0-9]+", path.name) or re.search(r"sub-[A-Za-z0-9]+", path.as_posix())
    return Run(
        path=path,
        subject=subject[0] if subject else path.stem,
        duration_s=recording.duration_s,
        alerts=list(alerts.values()),
        variants={variant: list(found.values()) for variant, found in variants.items()},
        beats_s=np.array(beats_s),
        seizures=seizures,
        heart=heart,
    )


def _is_to_score(path: Path) -> bool:
    """A table may be anything, so it counts only with labels beside it."""
    if not is_recording(path) or path.suffix.lower() in (
        ".dat",
        ".eeg",
        ".vmrk",
    ):  # their headers stand for them
        return False
    return path.suffix.lower() in (".edf", ".bdf", ".hea") or _labels_of(path).is_file()


def _labels_of(path: Path) -> Path:
    if path.suffix.lower() == ".hea":
        return path.with_suffix(".atr")
    return path.with_name(f"{re.sub('_i?eeg$', '', path.stem.removesuffix('.fif'))}_events.tsv")


def _seizures_within(path: Path, recording: Recording) -> list[Seizure]:
    seizures = read_seizures(_labels_of(path))
    if seizures and seizures[-1].start_s >= recording.duration_s:
        raise InputError(
            f"{_labels_of(path)} has a seizure at {seizures[-1].start_s:g} s, "
            f"but the recording lasts {recording.duration_s:g} s"
        )
    return seizures
