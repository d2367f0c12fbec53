"""Driving the live pipeline through a labelled recording."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from streammon.alerts.alert import Alert
from streammon.alerts.regime import Segment
from streammon.core.arrays import Floats
from streammon.core.errors import InputError
from streammon.detectors.eeg.decision import SeizureSpan, seizures_in
from streammon.detectors.settings import AnalysisSettings
from streammon.detectors.signals.alarm import Heartbeat
from streammon.offline.analysis.options import Options
from streammon.pipeline.pipeline import Pipeline
from streammon.recordings.companions import labels_of
from streammon.recordings.labelled import has_labels, seizures_of, states_of, subject_of
from streammon.recordings.options import FileOptions
from streammon.recordings.states import State
from streammon.recordings.szcore import Seizure, other_event_types
from streammon.recordings.wfdb_labels import HeartLabels, read_heart_labels


class EvaluationOptions(NamedTuple):
    settings: AnalysisSettings
    sensitivities: Sequence[float] = ()  # to try beside the setting
    files: FileOptions = FileOptions()
    only_alarms: bool = False
    models: Mapping[str, str] = {}  # by person, in place of seizure.model or heart.model

    def settings_for(self, person: str, is_ecg: bool = False) -> AnalysisSettings:
        table = "heart" if is_ecg else "seizure"
        if person not in self.models or Path(self.models[person]).name.startswith("heart") != is_ecg:
            return self.settings
        return replace(
            self.settings, **{table: replace(getattr(self.settings, table), model=self.models[person])}
        )


@dataclass(frozen=True)
class Run:
    path: Path
    subject: str
    duration_s: float
    alerts: list[Alert]
    by_sensitivity: dict[float, list[SeizureSpan]]
    beats_s: Floats  # of the first ECG lead
    seizures: list[Seizure] | None  # None for ECG
    heart: HeartLabels | None
    beat_types: Sequence[str] = ()
    states: Sequence[State] = ()
    segments: Sequence[Segment] = ()
    other_event_types: Sequence[str] = ()

    def of_kind(self, kind: str) -> list[Alert]:
        return [alert for alert in self.alerts if alert.kind == kind]

    def end_of(self, alert: Alert | SeizureSpan) -> float:
        return self.duration_s if alert.ended_s is None else alert.ended_s


def run_one(path: Path, options: EvaluationOptions, advance: Callable[[float], None]) -> Run:
    if not has_labels(path):
        raise InputError(f"{path} has no {labels_of(path).name} beside it")
    recording = options.files.open(path)
    layout, is_wfdb = recording.layout, path.suffix.lower() == ".hea"
    names = {
        kind: [n for n, k in zip(layout.names, layout.kinds, strict=True) if k == kind]
        for kind in ("eeg", "ecg")
    }
    if not names["ecg" if is_wfdb else "eeg"]:
        raise InputError(f"{path} has no {'ECG' if is_wfdb else 'EEG'} channel; see --kind")
    heart = read_heart_labels(path) if is_wfdb else None
    seizures = None if is_wfdb else seizures_of(path, recording)
    states = [] if options.only_alarms else states_of(path, recording, heart)

    settings = options.settings_for(subject_of(path), is_wfdb)
    custom = Options({"custom_measures": settings.custom_measures}).measure
    pipeline = Pipeline(recording.name, layout, settings, custom=custom, only_alarms=options.only_alarms)
    alerts: dict[str, Alert] = {}
    margins: list[tuple[float, float]] = []
    beats: list[Heartbeat] = []
    segments: dict[Segment, None] = {}
    for block in recording.blocks(round(30 * layout.rate) + 1):
        results = pipeline.feed(block)
        alerts.update((alert.id, alert) for alert in results.alerts)
        beats += [beat for beat in results.beats if beat.channel == names["ecg"][0]]
        margins += [(each.time_s, each.seizure_margin) for each in results.measurements]
        segments |= dict.fromkeys(each.segment for each in results.measurements if each.segment)
        advance(len(block) / recording.length)
    return Run(
        path=path,
        subject=subject_of(path),
        duration_s=recording.duration_s,
        alerts=list(alerts.values()),
        by_sensitivity={each: seizures_in(margins, each) for each in options.sensitivities},
        beats_s=np.array([beat.time_s for beat in beats]),
        beat_types=[beat.type for beat in beats],
        seizures=seizures,
        heart=heart,
        states=states,
        segments=list(segments),
        other_event_types=() if is_wfdb else other_event_types(labels_of(path)),
    )
