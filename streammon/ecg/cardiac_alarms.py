"""A stream's ECG leads: beats as the samples come, and the cardiac alarms at each step."""

import math
from bisect import bisect
from collections import deque
from statistics import median

import numpy as np

from streammon.alerts.alert import Alert, Evidence
from streammon.alerts.arming import BAD_SIGNAL, LEARNING, NO_HEART_RATE
from streammon.alerts.wording import evidence_of
from streammon.arrays import Floats
from streammon.ecg.asystole import AsystoleDetector
from streammon.ecg.beats import BeatDetector
from streammon.ecg.fibrillation import WaveformMeter
from streammon.ecg.heart_rate import HeartRate
from streammon.ecg.qrs_envelope import LOWEST_ECG_RATE
from streammon.ecg.rate_alarms import RateAlarm
from streammon.ecg.ventricular import VentricularDetector
from streammon.saved_state import Schema
from streammon.settings import AnalysisSettings
from streammon.signals import gaps
from streammon.signals.alarm import Alarm, Channels, Heartbeat, Observation
from streammon.signals.artefacts import NOISY
from streammon.signals.faults import CLIPPED, FLAT, MISSING

HEART_COLUMNS = ("heart_rate_bpm", "sdnn_seconds", "rmssd_seconds")

# Of the last second. A longer gap could hide the beat that ends a pause.
_MOST_MISSING = 0.25
_GAPS_REMEMBERED = 4096
# Hum that grows this much, to this share of a beat's height, is a lead that has come off.
_HUM_GROWTH, _HUM_SHARE = 3.0, 0.1
_BETTER_LEAD = 0.1
_BASELINE_S = 300
# A lead that shows no beats for this long is not being learnt; it is bad.
_LEARNING_STEPS = 20


class CardiacAlarms(Alarm):
    NAME, WATCHES, LOWEST_RATE = "cardiac_alarms", ("ecg",), LOWEST_ECG_RATE
    RAISES = ("ventricular_arrhythmia", "asystole", "tachycardia", "bradycardia")
    STATE = Schema(
        detectors="_detectors",
        hearts="_hearts",
        ventricular="_ventricular",
        asystole="_asystole",
        rate_alarms="_rate_alarms",
        best="_best",
        new=("_new", list[list[tuple[float, float]]]),
        taken_to_s="_taken_to_s",
        usual_hum="_usual_hum",
        rates=("_rates", list[tuple[float, float]]),
        variability="_variability",
    ).adding(gaps_s=("_gaps_s", list[list[float]]))

    def __init__(self, channels: Channels, settings: AnalysisSettings) -> None:
        stream, names, _, rate = channels
        self._meter = WaveformMeter(rate)
        self._names, self._rate = names, rate
        self._detectors = [BeatDetector(rate) for _ in names]
        self._hearts = [HeartRate() for _ in names]
        self._ventricular = VentricularDetector(stream, names)
        self._asystole = AsystoleDetector(stream, names)
        self._rate_alarms = [
            RateAlarm(stream, "tachycardia", settings.heart.tachycardia_bpm),
            RateAlarm(stream, "bradycardia", settings.heart.bradycardia_bpm),
        ]
        self.slots = [
            self._ventricular.slot,
            self._asystole.slot,
            *(limit.slot for limit in self._rate_alarms),
        ]
        self._best = 0
        self._gaps_s: list[list[float]] = [
            [] for _ in names
        ]  # each lead's missing samples since its last beat
        self._new: list[list[tuple[float, float]]] = [[] for _ in names]
        self._taken_to_s = -math.inf
        self._usual_hum = np.full(len(names), np.inf)
        self._rates: deque[tuple[float, float]] = deque(maxlen=2 * _BASELINE_S)
        self._variability = np.full((len(names), 2), np.nan)

    def write(self, filtered: Floats, first_index: int, origin_s: float) -> list[Heartbeat]:
        beats = []
        for lead, (detector, heart) in enumerate(zip(self._detectors, self._hearts, strict=True)):
            missing_s = self._gaps_s[lead]
            missing_s += (
                origin_s + (first_index + np.flatnonzero(np.isnan(filtered[lead]))) / self._rate
            ).tolist()
            for beat in detector.process(filtered[lead], first_index):
                time_s = round(origin_s + max(beat.sample, 0) / self._rate, 4)
                before = bisect(missing_s, time_s)
                del missing_s[:before]
                self._new[lead].append((time_s, heart.add(time_s, beat, over_gap=before > 0)))
                beats.append(Heartbeat(time_s, self._names[lead]))
        return beats

    def update(self, seen: Observation) -> list[Alert]:
        now, faults, hum, windows = seen.now, seen.faults, seen.hum, seen.latest(self._meter.length)
        time_s, wave = now.time_s, self._meter.measure(gaps.bridged(windows))
        heights = np.array([heart.height for heart in self._hearts])
        last_beat_s = np.array([heart.last_beat_s for heart in self._hearts])
        rates = np.array([heart.per_minute(time_s) for heart in self._hearts])
        missing = np.isnan(windows)
        last_second = missing[:, -round(self._rate) :]
        for lead, missing_s in enumerate(self._gaps_s):
            del missing_s[1:-_GAPS_REMEMBERED]
            if faults[lead] == FLAT or last_second[lead].all():
                self._hearts[lead].interrupt()
        beating = (time_s - last_beat_s < 1.5) & np.isfinite(rates)
        self._usual_hum[beating] = np.minimum(hum, 1.1 * self._usual_hum + 0.002 * np.nan_to_num(heights))[
            beating
        ]
        humming = (hum > _HUM_GROWTH * self._usual_hum) & (hum > _HUM_SHARE * heights)

        readable = ((missing.mean(axis=1) <= _MOST_MISSING) | (faults != MISSING)) & (faults != FLAT)
        # The harmonics of a loose lead's hum can alias into a wave like that of fibrillation.
        clear = readable & ~(humming & (hum > wave.size))
        alerts = self._ventricular.update(now, wave, clear, heights)
        suspected = self._ventricular.suspects
        sizes = np.where(suspected, np.inf, wave.size)
        attached = (
            (last_second.mean(axis=1) <= _MOST_MISSING) & (faults != FLAT) & (faults != CLIPPED) & ~humming
        )
        alerts += self._asystole.update(now, last_beat_s, sizes, heights, attached)
        rates[~readable | (self._ventricular.slot.alert is not None)] = np.nan
        self._choose_lead(rates)
        # A lead that shows only the larger beats gives too low a rate, so bradycardia must show on all.
        for limit, k in zip(self._rate_alarms, (self._best, int(np.nan_to_num(rates).argmax())), strict=True):
            alerts += limit.update(now, rates[k], self._names[k], lambda: self._usual_rate(time_s - 20)[0])
        self._rates.append((time_s, float(rates[self._best])))
        if round(time_s) % 5 == 0:
            self._variability = np.array([heart.variability() for heart in self._hearts])
        explained = suspected or self._asystole.slot.alert is not None
        values = np.column_stack([rates, np.where(np.isnan(rates)[:, np.newaxis], np.nan, self._variability)])
        for name, column in zip(HEART_COLUMNS, values.T, strict=True):
            seen.values[name][:] = column
        seen.artefacts |= NOISY * (np.isnan(rates) & (not explained) & seen.present)
        learning = np.isnan(heights).all() and clear.any() and len(self._rates) < _LEARNING_STEPS
        if not clear.any():
            seen.unarmed["ventricular_arrhythmia"] = BAD_SIGNAL
        if not (readable & (faults != CLIPPED) & ~humming & np.isfinite(heights)).any():
            seen.unarmed["asystole"] = LEARNING if learning else BAD_SIGNAL
        if np.isnan(rates).all():
            reason = LEARNING if learning else NO_HEART_RATE if explained else BAD_SIGNAL
            seen.unarmed |= {alarm.slot.kind: reason for alarm in self._rate_alarms}
        return alerts

    def splice(self) -> None:
        for heart in self._hearts:
            heart.interrupt()

    def interrupt(self, time_s: float) -> None:
        self._asystole.interrupt(time_s)
        self._ventricular.interrupt()
        for alarm in self._rate_alarms:
            alarm.interrupt()
        for heart in self._hearts:
            heart.forget_rate()

    def evidence(self, onset_s: float) -> list[Evidence]:
        """The heart rate now, against that before `onset_s`."""
        usual, spread = self._usual_rate(onset_s - 10)
        if math.isnan(usual) or math.isnan(rate := self._rates[-1][1]):
            return []
        return [
            evidence_of("heart_rate", self._names[self._best], rate, usual, (rate - usual) / max(spread, 1.0))
        ]

    def _usual_rate(self, until_s: float) -> tuple[float, float]:
        rates = [
            rate for time_s, rate in self._rates if until_s - _BASELINE_S < time_s <= until_s and rate > 0
        ]
        if len(rates) < 10:
            return math.nan, math.nan
        return median(rates), float(np.std(rates))

    def _choose_lead(self, rates: Floats) -> None:
        likeness = np.where(np.isnan(rates), -1.0, [heart.likeness for heart in self._hearts])
        if likeness.max() > likeness[self._best] + _BETTER_LEAD:
            self._best = int(likeness.argmax())

    def take_intervals(self) -> list[tuple[float, float]]:
        """The best lead's intervals since the last step, each with its end, if its rate can be trusted."""
        taken, trusted = [], bool(self._rates) and not math.isnan(self._rates[-1][1])
        for end_s, interval_s in self._new[self._best]:
            # Just after a change of lead, the new one may repeat the old one's last beat.
            if trusted and interval_s > 0 and end_s > self._taken_to_s + 0.15:
                taken.append((end_s, interval_s))
                self._taken_to_s = end_s
        self._new = [[] for _ in self._names]
        return taken
