"""Windows to learn from: drawn from the records, stretched, mixed, spliced and spoilt."""

from collections.abc import Sequence

import numpy as np

from streammon.core.arrays import Floats, Singles
from streammon.detectors.ecg import model
from streammon.detectors.ecg.model import (
    ATRIAL_FIBRILLATION,
    BEAT,
    FRAME,
    FRAMES,
    LENGTH,
    PACED_BEAT,
    RATE,
    VENTRICULAR_BEAT,
    VENTRICULAR_RHYTHM,
)
from streammon.detectors.signals.gaps import bridged
from streammon.research.simulation.ecg import add_at, pacing_spike
from streammon.research.training.heart.artefacts import Artefacts
from streammon.research.training.heart.corpus import SIMULATED, STEP_S, Record

_SHARES = {
    "beats": 0.19,
    "fibrillation": 0.08,
    "rhythms": 0.1,
    "alarms": 0.25,
    "strips": 0.2,
    SIMULATED: 0.18,
}
_SAMPLES, _FRAME_MIDDLES = np.arange(LENGTH), FRAME * (np.arange(FRAMES) + 0.5)
_ALARM_S = 12.0


class Examples:
    def __init__(self, records: Sequence[Record], artefacts: Artefacts, random: np.random.Generator) -> None:
        self._records, self._artefacts, self._random = records, artefacts, random
        sources = np.array([each.source for each in records])
        self._events_s = [_events_s(each) for each in records]
        chances = np.array([_weight(each) for each in records])
        for source, share in _SHARES.items():
            chances[sources == source] *= share / max(chances[sources == source].sum(), 1e-9)
        self._chances = np.cumsum(chances / chances.sum())
        self._heights = [_height(each.signal) for each in records]

    def batch(self, count: int) -> tuple[Singles, Singles]:
        """The inputs of two leads for each window, and its targets."""
        leads, targets = map(np.array, zip(*(self._example() for _ in range(count)), strict=True))
        windows = leads.reshape(-1, LENGTH).astype(np.float64)
        return model.inputs_of(bridged(windows), np.isnan(windows)), targets

    def _example(self) -> tuple[Singles, Singles]:
        random, artefacts = self._random, self._artefacts
        leads, targets = self._window()
        if random.random() < 0.15:
            self._splice(leads, targets)
        missing = np.isnan(leads)
        leads[missing] = 0
        if random.random() < 0.05:
            self._pause(leads, targets)
        if random.random() < 0.08:
            self._pace(leads, targets)
        if random.random() < 0.3:
            leads = (np.eye(2, dtype=np.float32) + 0.5 * random.standard_normal((2, 2), np.float32)) @ leads
        leads = artefacts.through_another_device(leads) * random.choice([-1, 1, 1], (2, 1)).astype(np.float32)
        if random.random() < 0.15:
            leads *= 1 + (np.exp(random.uniform(-1.6, 1.6)) - 1) * artefacts.burst()
        chance, burst = random.random(), artefacts.burst()
        for k, lead in enumerate(leads):
            lead += artefacts.noise() * np.exp(random.uniform(-6, -3))
            if chance < 0.35:
                lead += artefacts.noise() * burst * np.exp(random.uniform(-3.2, -0.6))
            if chance > 0.8 and k:
                lead *= 1 - burst * (random.random() < 0.4)
                lead += artefacts.noise() * burst * np.exp(random.uniform(-3, 1))
        if chance > 0.96:  # no lead shows the heart
            for lead in leads:
                lead += burst * (artefacts.noise() * np.exp(random.uniform(-1, 1)) - lead)
            targets[burst[FRAME // 2 :: FRAME] > 0.5, 1:] = np.nan, np.nan, 0, 0, 0
        elif 0.2 < chance < 0.28 or 0.6 < chance < 0.7:
            leads[1], missing[1] = leads[0], missing[0]
        if random.random() < (0.35 if chance > 0.8 else 0.03):
            leads = leads.clip(*np.exp(random.uniform(-1.2, 0.5, 2)) * (-1, 1)).astype(np.float32)
        if random.random() < 0.06:  # a coarse converter
            step = np.float32(np.exp(random.uniform(-4.6, -2.8)))
            leads = np.rint(leads / step + random.random((2, 1), np.float32)) * step
        if random.random() < 0.12:
            size = round(RATE * np.exp(random.uniform(-4, -0.5)))
            missing |= (random.random(LENGTH // size + 1) < 0.08)[_SAMPLES // size]
        if random.random() < 0.03:  # the stream has just begun
            missing[:, : (count := random.integers(LENGTH // 2))] = True
            targets[: count // FRAME] = np.nan
        leads[missing] = np.nan
        return leads, targets

    def _window(self) -> tuple[Singles, Singles]:
        random = self._random
        k = min(int(np.searchsorted(self._chances, random.random())), len(self._records) - 1)
        record, events_s = self._records[k], self._events_s[k]
        stretch = float(np.exp(random.uniform(-0.2, 0.2)))
        last = record.signal.shape[1] - stretch * LENGTH - 2
        start = random.uniform(0, last)
        if len(events_s) and random.random() < (0.75 if record.source == "alarms" else 0.45):
            start = min(
                max(events_s[random.integers(len(events_s))] * RATE - random.uniform(0.2, 0.95) * LENGTH, 0),
                last,
            )
        at = start + stretch * _SAMPLES
        whole, rows = at.astype(np.int64), random.permutation(len(record.signal))[[0, -1]]
        part, whole = record.signal[rows, whole[0] : whole[-1] + 2] / self._heights[k][rows], whole - whole[0]
        leads = part[:, whole] + (at % 1).astype(np.float32) * np.diff(part)[:, whole]
        if len(record.signal) == 1 and random.random() < 0.3:  # else the copies would be alike
            leads[1] = np.nan_to_num(leads[1]) + 8 * random.normal() * np.gradient(np.nan_to_num(leads[1]))
        return leads, record.targets[
            np.rint((start + stretch * _FRAME_MIDDLES) / RATE / STEP_S).astype(np.int64)
        ]

    def _pause(self, leads: Singles, targets: Singles) -> None:
        """The heart stops, and leaves faint noise."""
        first = max(int(self._random.integers(-40, FRAMES - 30)), 0)
        fade = np.clip((first + 2 - _SAMPLES / FRAME) / 4, 0, first > 0).astype(np.float32)
        for lead in leads:
            noise = self._artefacts.noise() * np.exp(self._random.uniform(-5.5, -3.5))
            lead *= fade
            lead += noise if self._random.random() < 0.8 else np.rint(noise / noise.std()) * noise.std()
        targets[first:] = 0, np.nan, np.nan, 0, 0, np.nan
        targets[max(first - 3, 0) : first + 3] = np.nan

    def _pace(self, leads: Singles, targets: Singles) -> None:
        """Spikes before the beats, or out of step with them. They are no beats themselves."""
        random = self._random
        spike = pacing_spike(random, RATE, 2) * np.exp(random.uniform(-0.7, 1.3))
        starts = np.flatnonzero(np.diff(targets[:, BEAT] > 0.9, prepend=False) & (targets[:, BEAT] > 0.9))
        if len(starts) and random.random() < 0.6:
            aheads = RATE * np.array([random.uniform(0.04, 0.1), random.uniform(0.17, 0.34)])
            at = (
                FRAME * (starts[:, np.newaxis] + 1) - aheads[[[0], [1], [0, 1]][random.integers(3)]]
            ).ravel()
        else:
            at = np.arange(-random.uniform(0, RATE), LENGTH, RATE * random.uniform(0.55, 1.2))
        for middle in at.tolist():
            add_at(leads, spike, round(middle))
        targets[:, [PACED_BEAT, ATRIAL_FIBRILLATION]] = np.nan

    def _splice(self, leads: Singles, targets: Singles) -> None:
        """Another heart's signal for a while: a change of shape alone is no arrhythmia."""
        others, own = self._window()
        first = int(self._random.integers(20, FRAMES - 30))
        end = min(first + int(self._random.integers(50, FRAMES)), FRAMES)
        share = np.interp(_SAMPLES / FRAME, [first - 1, first + 1, end - 1, end + 1], [0, 1, 1, 0]).astype(
            np.float32
        )
        leads += share * (np.nan_to_num(others) * self._random.uniform(0.5, 2) - leads)
        targets[first:end] = own[first:end]
        targets[first - 4 : first + 4] = targets[end - 4 : end + 4] = np.nan


def _events_s(record: Record) -> Floats:
    """Times that deserve more than their share of the windows."""
    rhythm, beat = (record.targets[::20, output] == 1 for output in (VENTRICULAR_RHYTHM, VENTRICULAR_BEAT))
    if record.labels.alarm and not rhythm.any():
        return np.asarray(record.labels.alarm.time_s(record.duration_s) - np.arange(_ALARM_S))
    return np.asarray(20 * STEP_S * np.flatnonzero(rhythm | beat))


def _weight(record: Record) -> float:
    """Within its source. Long records count for somewhat more, and rare rhythms too."""
    if alarm := record.labels.alarm:
        return (3.0 if alarm.is_true else 1.3) if alarm.kind.startswith("Ventricular") else 1.0
    return float(record.duration_s**0.5 * (1.5 if record.labels.strip == "A" else 1))


def _height(signal: Singles) -> Singles:
    """Roughly that of each lead's beats."""
    low, high = np.percentile(np.nan_to_num(signal[:, ::3]), (0.7, 99.3), axis=1, keepdims=True)
    return np.asarray(np.maximum(high - low, 1e-12), np.float32)
