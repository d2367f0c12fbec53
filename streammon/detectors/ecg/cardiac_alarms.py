"""A stream's ECG leads, read together: the beats, the heart's measures and the cardiac alarms."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from streammon.alerts.alert import Alert, Evidence
from streammon.alerts.arming import BAD_SIGNAL, GRAVER_ALARM, LEARNING, NO_HEART_RATE
from streammon.alerts.wording import evidence_of
from streammon.core.arrays import Floats, Mask
from streammon.core.saved_state import Schema
from streammon.detectors.ecg import rate_check, state_version_1
from streammon.detectors.ecg.asystole import PAUSE_S, AsystoleDetector
from streammon.detectors.ecg.beat_types import VENTRICULAR
from streammon.detectors.ecg.beats import Beat, BeatFinder
from streammon.detectors.ecg.coarse_leads import CoarseLeads
from streammon.detectors.ecg.fast_hearts import FASTEST_FOR_THE_MODEL, fast_rate
from streammon.detectors.ecg.model import ATRIAL_FIBRILLATION, BEAT, RATE, load_heart_model
from streammon.detectors.ecg.rhythm import RhythmAlarms
from streammon.detectors.ecg.strip import LOWEST_ECG_RATE, Strip, StripReader
from streammon.detectors.ecg.ventricular import WAVE_S, VentricularDetector
from streammon.detectors.settings import AnalysisSettings, BedSettings
from streammon.detectors.signals.alarm import Alarm, Channels, Heartbeat, Observation
from streammon.detectors.signals.artefacts import NOISY
from streammon.detectors.signals.faults import CLIPPED, FLAT, MISSING, NONE

HEART_COLUMNS = (
    "heart_rate_bpm",
    "sdnn_seconds",
    "rmssd_seconds",
    "ventricular_beats_per_minute",
    "atrial_fibrillation_seconds",
)

# Of the last second. A longer gap could hide the beat that ends a pause.
_MOST_MISSING = 0.25
# Hum that grows this much, to this share of a beat's height, is a lead that has come off.
_HUM_GROWTH, _HUM_SHARE = 3.0, 0.1
_CLEAR, _SMALL = 0.4, 0.5
_MOST_DOUBT = 0.3
# Of the frames. The model then tells no beat from the next: it is interference.
_BEATS_THROUGHOUT = 0.6
# A lead that shows no beats for this long is not being learnt; it is bad.
_LEARNING_STEPS = 20


class HeartReading(NamedTuple):
    strip: Strip
    leads: Mask  # those that show the heart, and no mere noise or hum
    beats: list[Beat]  # decided in this step
    rate_without_beats: float  # of a heart that is too fast for single beats to be found; else NaN


class CardiacAlarms(Alarm):
    NAME, WATCHES, LOWEST_RATE = "cardiac_alarms", ("ecg",), LOWEST_ECG_RATE
    RAISES = ("ventricular_arrhythmia", "asystole", "tachycardia", "bradycardia", "atrial_fibrillation")
    STATE = (
        Schema(
            2,
            beats="_finder",
            rhythm="rhythm",
            ventricular="_ventricular",
            asystole="_asystole",
            usual_hum="_usual_hum",
            variability=("_variability", tuple[float, float]),
        )
        .adding(
            coarse="_coarse",
            ectopic_s=("_ectopic_s", list[float]),
            intervals=("intervals", list[tuple[float, float]]),
        )
        .upgrading(1, state_version_1.upgraded)
    )

    def __init__(self, channels: Channels, settings: AnalysisSettings) -> None:
        stream, names, rate = channels.stream, channels.names, channels.rate
        self._names, self._rate = list(names), rate
        self._reader = StripReader(load_heart_model(settings.heart.model), rate)
        self._finder = BeatFinder(len(names))
        self.rhythm = RhythmAlarms(stream, settings.heart)
        self._ventricular = VentricularDetector(stream, self._names)
        self._asystole = AsystoleDetector(stream, names)
        self.slots = [self._ventricular.slot, self._asystole.slot, *self.rhythm.slots]
        self._coarse = CoarseLeads(len(names))
        self._usual_hum = np.full(len(names), np.inf)  # until the lead has given a rate
        self._variability = math.nan, math.nan
        self._ectopic_s: deque[float] = deque()
        self._ventricular_is_on = True
        self.reading: HeartReading | None = None  # this step's, if any lead can be trusted
        self.intervals: list[
            tuple[float, float]
        ] = []  # this step's, each with its end, if they can be trusted

    def update(self, seen: Observation) -> list[Alert]:
        now, raw, windows = seen.now, seen.raw(round(self._rate)), seen.latest(self._reader.length)
        faults = self._coarse.faults(seen.faults, raw, self._finder.heights)
        heights, heart, missing = self._finder.heights, self.rhythm.heart, np.isnan(windows)
        last_second = missing[:, -round(self._rate) :].mean(axis=1)
        recent = missing[:, -round(WAVE_S * self._rate) :].mean(axis=1)
        readable = ((recent <= _MOST_MISSING) | (faults != MISSING)) & (faults != FLAT)
        strip, self.intervals, beats_s = None, [], [self._finder.last_s]
        beats, self.reading, fast = list[Beat](), None, math.nan
        if readable.any():
            strip = self._reader.read(windows, seen.last_sample_s, readable)
            lead, fast = self._fast_lead(strip, readable)
            if math.isnan(fast):
                beats = self._take_beats(strip, readable, seen.beats)
            else:
                heart.forget_rate()
                if np.ptp(strip.waves[lead, -RATE:]) < _SMALL * heights[lead]:
                    fast = math.nan  # it is not the ventricles that go on
                self._finder.pass_over(strip, lead if fast > 0 and self._is_rodent else None)
            beats_s += [beat.time_s for beat in beats] + self._finder.undecided_s
        if not (readable & (last_second < 1)).any():
            heart.interrupt()
        rate = fast if fast > 0 and self._is_rodent else self._rate_now(strip, now.time_s)
        shown = readable & (strip.clarity >= min(_CLEAR, strip.clarity.max())) if strip else readable
        beating = shown & (now.time_s - heart.last_beat_s < 1.5) & (rate > 0)
        self._coarse.learn(raw, beating & (now.time_s - heart.last_beat_s < 1) & (faults == NONE))
        humming = self._humming(seen.hum, heights, beating)

        sizes = strip.sizes(WAVE_S) if strip else np.zeros(len(heights))
        # The harmonics of a loose lead's hum can alias into a wave like that of fibrillation.
        clear = readable & ~(humming & (seen.hum > sizes))
        alerts = self._ventricular.update(
            now,
            strip,
            clear,
            heights,
            np.isfinite(self._usual_hum),
            self._finder.classifier,
            self.rhythm.rate,
        )
        attached = (last_second <= _MOST_MISSING) & (faults != FLAT) & (faults != CLIPPED) & ~humming
        attached &= math.isnan(fast)
        if self._ventricular.suspects and self._ventricular.slot.alert:
            alerts += self._asystole.give_way(now.time_s)
        elif not self._ventricular.suspects:
            alerts += self._asystole.update(now, strip, beats_s, heights, self._finder.p_wave_s, attached)

        has_stopped = self._asystole.slot.alert and now.time_s - beats_s[-1] >= PAUSE_S
        if self._ventricular.leaves_no_rate or has_stopped or math.isnan(rate):
            rate, self.intervals = math.nan, []
        # A ventricular tachycardia has its own, graver alarm.
        is_covered = self._ventricular.slot.alert is not None and self._ventricular_is_on
        alerts += self.rhythm.update(now, math.nan if is_covered else rate, self._names[self._finder.lead])
        # A mere suspicion explains nothing: under movement it can go on for good.
        explained = bool(self._ventricular.slot.alert or self._asystole.slot.alert)
        self._fill_in(seen, rate, shown & (rate > 0), explained)
        if strip and (trusted := clear & (seen.artefacts & NOISY == 0)).any():
            self.reading = HeartReading(strip, trusted, beats, fast)
        self._say_unarmed(
            seen, clear, readable & (faults != CLIPPED) & ~humming & np.isfinite(heights), explained
        )
        return alerts

    @property
    def _is_rodent(self) -> bool:
        """By its limits. In a human, so fast a rate would be interference."""
        return self.rhythm.rate_alarms[0].limit > FASTEST_FOR_THE_MODEL

    def _fast_lead(self, strip: Strip, leads: Mask) -> tuple[int, float]:
        """One with a rate that is too fast for the model, and that rate; NaN if there is none."""
        order = [k for k in np.argsort(-strip.clarity, kind="stable").tolist() if leads[k]]
        rates = ((k, fast_rate(strip.waves[k])) for k in (order if self._is_rodent else order[:1]))
        return next((each for each in rates if each[1] > 0), (0, math.nan))

    def _take_beats(self, strip: Strip, leads: Mask, found: list[Heartbeat]) -> list[Beat]:
        beats = self._finder.decide(strip)
        for beat in beats:
            doubt = min(1 - beat.chance + beat.doubt, 1.0)
            interval_s = self.rhythm.heart.add(beat.time_s, beat.over_gap, doubt)
            self.intervals += [(beat.time_s, interval_s)] if interval_s > 0 else []
            after_ectopic = bool(self._ectopic_s) and self._ectopic_s[-1] > beat.time_s - interval_s - 0.01
            if doubt < _MOST_DOUBT and not (
                self._ventricular.slot.alert or after_ectopic or beat.type == VENTRICULAR
            ):
                by_waves = strip.mean(ATRIAL_FIBRILLATION, beat.time_s - 0.8, beat.time_s)
                self.rhythm.atrial.add(beat.time_s, interval_s, by_waves)
            self._ectopic_s += [beat.time_s] if beat.type == VENTRICULAR else []
            found += [
                Heartbeat(beat.time_s, self._names[k], beat.type) for k in np.flatnonzero(leads).tolist()
            ]
        return beats

    def _rate_now(self, strip: Strip | None, time_s: float) -> float:
        while self._ectopic_s and self._ectopic_s[0] <= time_s - 60:
            self._ectopic_s.popleft()
        heart = self.rhythm.heart
        if strip is None or math.isnan(rate := heart.per_minute(time_s)):
            return math.nan
        if expit(strip.log_odds[:, BEAT]).mean() > _BEATS_THROUGHOUT:
            return math.nan
        has_ectopy = bool(self._ectopic_s) and self._ectopic_s[-1] > strip.start_s
        intervals_s = heart.latest(max(round(rate / 10), 2))
        return (
            math.nan
            if rate_check.contradicts(strip.smooth[self._finder.lead], intervals_s, has_ectopy)
            else rate
        )

    def _humming(self, hum: Floats, heights: Floats, beating: Mask) -> Mask:
        self._usual_hum[beating] = np.minimum(hum, 1.1 * self._usual_hum + 0.002 * np.nan_to_num(heights))[
            beating
        ]
        return np.asarray((hum > _HUM_GROWTH * self._usual_hum) & (hum > _HUM_SHARE * heights))

    def _fill_in(self, seen: Observation, rate: float, leads: Mask, explained: bool) -> None:
        time_s = seen.now.time_s
        if round(time_s) % 5 == 0:
            self._variability = self.rhythm.heart.variability()
        values = (rate, *self._variability, len(self._ectopic_s), self.rhythm.atrial.burden_s(time_s))
        for name, value in zip(HEART_COLUMNS, values, strict=True):
            seen.values[name][leads] = value
        seen.artefacts |= NOISY * (~leads & (not explained) & seen.present)

    def _say_unarmed(self, seen: Observation, clear: Mask, witnesses: Mask, explained: bool) -> None:
        young = clear.any() and self.rhythm.steps < _LEARNING_STEPS
        learning = young and np.isnan(self._finder.heights).all()
        reason = LEARNING if learning else NO_HEART_RATE if explained else BAD_SIGNAL
        reason = (
            GRAVER_ALARM if self._ventricular.slot.alert and not self._ventricular.leaves_no_rate else reason
        )
        if not clear.any():
            seen.unarmed["ventricular_arrhythmia"] = BAD_SIGNAL
        if not witnesses.any():
            seen.unarmed["asystole"] = LEARNING if learning else BAD_SIGNAL
        if math.isnan(self.rhythm.rate):
            seen.unarmed |= {alarm.slot.kind: reason for alarm in self.rhythm.rate_alarms}
        if not self.rhythm.atrial.can_judge(seen.now.time_s):
            seen.unarmed["atrial_fibrillation"] = LEARNING if young or self.rhythm.rate > 0 else reason

    def adjust(self, bed: BedSettings) -> None:
        self._ventricular_is_on = self._ventricular.slot.kind not in bed.alarms.off
        fast, slow = self.rhythm.rate_alarms
        fast.limit, slow.limit = bed.heart.tachycardia_bpm, bed.heart.bradycardia_bpm

    def splice(self) -> None:
        self.rhythm.heart.interrupt()

    def interrupt(self, time_s: float) -> None:
        self._asystole.interrupt(time_s)
        self._ventricular.interrupt()
        self.rhythm.interrupt()

    def evidence(self, onset_s: float) -> list[Evidence]:
        """The heart rate now, against that before `onset_s`."""
        usual, spread = self.rhythm.usual_rate(onset_s - 10)
        if math.isnan(usual) or math.isnan(rate := self.rhythm.rate):
            return []
        lead = self._names[self._finder.lead]
        return [evidence_of("heart_rate", lead, rate, usual, (rate - usual) / max(spread, 1.0))]
