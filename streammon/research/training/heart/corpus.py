"""Labelled ECG, filtered as the monitor filters it, with what the network should say of each frame."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from streammon.core.arrays import Floats, Mask, Singles, as_samples
from streammon.core.errors import InputError
from streammon.detectors.ecg import model
from streammon.detectors.ecg.model import (
    ATRIAL_FIBRILLATION,
    BEAT,
    FIBRILLATION,
    FRAME_S,
    PACED_BEAT,
    VENTRICULAR_BEAT,
    VENTRICULAR_RHYTHM,
)
from streammon.detectors.settings import FilterSettings
from streammon.detectors.signals.filters import CausalFilter
from streammon.pipeline.window_plan import make_plan
from streammon.recordings.labelled import has_labels, subject_of
from streammon.recordings.options import FileOptions
from streammon.recordings.wfdb_labels import (
    PACED_BEATS,
    UNSURE_BEATS,
    VENTRICULAR_BEATS,
    HeartLabels,
    read_heart_labels,
)
from streammon.research.simulation.ecg import random_ecg

SIMULATED, NOISE = "simulated", "noise"
# Targets are kept at a finer step than the frames, since training stretches time.
STEP_S = FRAME_S / 4
_SHORTEST_S = 1.4 * model.WINDOW_S


@dataclass
class Record:
    person: str
    source: str  # the kind of its labels; each kind gets a fixed share of the training
    signal: Singles  # leads by samples at the model's rate; NaN if missing
    labels: HeartLabels
    targets: Singles  # steps by outputs; NaN where nothing is known
    beats_s: Floats

    @property
    def duration_s(self) -> float:
        return len(self.signal[0]) / model.RATE

    def set(self, outputs: int | list[int], spans: Iterable[tuple[float, float]], value: float) -> None:
        for start_s, end_s in spans:
            self.targets[
                max(round(start_s / STEP_S), 0) : max(round(min(end_s, 1e9) / STEP_S), 0), outputs
            ] = value

    def set_beats(self, beats_s: Floats) -> None:
        """The target is 1 within a frame of a beat, and falls to 0 over the next."""
        self.beats_s, times_s = beats_s, np.arange(len(self.targets)) * STEP_S
        edges_s = np.concatenate([[-np.inf], beats_s, [np.inf]])
        after = np.searchsorted(edges_s, times_s)
        distance_s = np.minimum(edges_s[after] - times_s, times_s - edges_s[after - 1])
        self.targets[:, BEAT] = np.clip(2 - distance_s / FRAME_S, 0, 1)

    def set_at_beats(self, output: int, chosen: Mask, value: float) -> None:
        self.set(
            output, ((t - 1.5 * FRAME_S, t + 1.5 * FRAME_S) for t in self.beats_s[chosen].tolist()), value
        )


def read_corpus(
    paths: Sequence[Path], options: FileOptions, filters: FilterSettings
) -> tuple[list[Record], list[str]]:
    """The records, and why the others were left out. One whose signals are all called noise is that."""
    records, left_out = [], []
    for path in paths:
        try:
            recording = options.open(path)
            layout = recording.layout
            is_noise = all(name.lower().startswith(NOISE) for name in layout.names)
            leads = [k for k, kind in enumerate(layout.kinds) if kind == "ecg" or is_noise]
            if not leads or not (is_noise or has_labels(path)) or recording.duration_s < _SHORTEST_S:
                raise InputError(f"{path} has no ECG, has no labels, or lasts under {_SHORTEST_S:.0f} s")
            signal = _filtered(recording.read(0, recording.length)[:, leads], layout.rate, filters)
            records.append(
                _record(subject_of(path), signal, read_heart_labels(path), NOISE if is_noise else "")
            )
        except InputError as error:
            left_out.append(str(error))
    return records, left_out


def simulated_records(count: int, filters: FilterSettings, random: np.random.Generator) -> list[Record]:
    records = []
    for rate in random.choice([250, 500], count).tolist():
        ecg = random_ecg(random, 14, rate)
        beats_s, symbols = np.array([each[0] for each in ecg.beats]), "".join(each[1] for each in ecg.beats)
        signal = _filtered(as_samples(ecg.samples.T), rate, filters)
        records.append(_record("", signal, HeartLabels(beats_s, symbols, ecg.rhythms), SIMULATED))
    return records


def _filtered(samples: Singles, rate: float, filters: FilterSettings) -> Singles:
    plan = make_plan(rate, decimate=True)
    causal = CausalFilter(samples.shape[1], rate, plan.factor, filters.highpass_hz, filters.mains_hz)
    leads = causal.process(samples, 0)[0]
    at = np.arange(0, leads.shape[1] - 1, plan.rate / model.RATE)
    return np.array([np.interp(at, np.arange(len(lead)), lead) for lead in leads], np.float32)


def _record(person: str, signal: Singles, labels: HeartLabels, source: str) -> Record:
    targets = np.full(
        (round(signal.shape[1] / model.RATE / STEP_S) + 1, len(model.OUTPUTS)), np.nan, np.float32
    )
    record = Record(person, source or _source(labels), signal, labels, targets, labels.beats_s)
    ventricular = [VENTRICULAR_RHYTHM, FIBRILLATION]
    targets[:, ventricular] = 0
    if labels.strip:
        targets[:, ATRIAL_FIBRILLATION] = labels.strip == "A"
    elif labels.alarm:
        if labels.alarm.is_true and labels.alarm.kind.startswith("Ventricular"):
            targets[:, ventricular] = np.nan
    else:
        _set_rhythms(record)
    if len(labels.beats_s) or source == SIMULATED:
        _set_beats(record)
    return record


def _source(labels: HeartLabels) -> str:
    if labels.alarm or labels.strip:
        return "alarms" if labels.alarm else "strips"
    if not len(labels.beats_s):
        return "rhythms"
    return "fibrillation" if labels.episodes and not labels.has_beat_types else "beats"


def _set_rhythms(record: Record) -> None:
    labels, ventricular = record.labels, [VENTRICULAR_RHYTHM, FIBRILLATION]
    if record.source != "fibrillation":
        record.targets[:, ATRIAL_FIBRILLATION] = 0
    record.set(ATRIAL_FIBRILLATION, labels.spans("AFIB", "AF"), 1)
    record.set(ATRIAL_FIBRILLATION, labels.spans("AFL", "NOISE"), np.nan)
    record.set(ventricular, labels.spans("HGEA", "IVR"), np.nan)
    if record.source == "fibrillation":  # the tachycardia around an episode has no label
        record.set(VENTRICULAR_RHYTHM, [(a - 30, b + 5) for a, b in labels.episodes], np.nan)
        intervals_s = np.diff(labels.beats_s)
        fast = labels.beats_s[1:][intervals_s < 0.45].tolist()
        record.set(VENTRICULAR_RHYTHM, [(t - 0.5, t + 0.2) for t in fast], np.nan)
    for start_s, end_s in labels.spans("VT"):
        record.set(ventricular, [(start_s - 0.3, end_s + 0.3)], np.nan)
        inside_s = labels.beats_s[(labels.beats_s >= start_s) & (labels.beats_s < end_s)]
        if len(inside_s) >= 5:
            record.set(VENTRICULAR_RHYTHM, [(inside_s[0], inside_s[-1] + 0.1)], 1)
        elif not len(labels.beats_s) and end_s - start_s > 2.5:
            record.set(VENTRICULAR_RHYTHM, [(start_s, end_s - 0.3)], 1)
        record.set(FIBRILLATION, [(start_s, end_s)], 0)
    record.set(ventricular, [(a - 0.5, b + 0.5) for a, b in labels.episodes], np.nan)
    record.set(ventricular, [(a + 0.3, b - 0.3) for a, b in labels.episodes], 1)


def _set_beats(record: Record) -> None:
    labels = record.labels
    record.set_beats(labels.beats_s)
    record.set(BEAT, [(a - 0.2, b + 0.5) for a, b in labels.episodes], np.nan)
    if record.source == "fibrillation":
        return
    symbols = np.array(list(labels.symbols), "U1")
    for output, own in ((VENTRICULAR_BEAT, VENTRICULAR_BEATS), (PACED_BEAT, PACED_BEATS)):
        record.set_at_beats(output, ~np.isin(symbols, list(UNSURE_BEATS)), 0)
        record.set_at_beats(output, np.isin(symbols, list(own)), 1)
