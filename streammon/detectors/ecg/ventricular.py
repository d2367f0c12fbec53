"""The `ventricular_arrhythmia` alarm: tachycardia, flutter and fibrillation."""

import math
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from scipy import fft

from streammon.alerts.alert import Alert
from streammon.alerts.slot import AlertSlot, Moment
from streammon.alerts.wording import channel_list, evidence_of
from streammon.core.arrays import Floats, Mask
from streammon.core.saved_state import Schema
from streammon.detectors.ecg.beat_types import BeatClassifier
from streammon.detectors.ecg.model import FIBRILLATION, RATE, VENTRICULAR_RHYTHM
from streammon.detectors.ecg.strip import Strip

WAVE_S = 3.0
_RUN_BEATS, _SLOWEST_BPM = 5, 100.0
# Log odds. In a run, each beat must be ventricular by a margin. A wave needs no separate beats, and is
# a tachycardia only if at most one of those that it has is in doubt.
_EVERY_BEAT, _RUN, _SURE_BEAT = 1.0, -1.0, 2.0
_FIBRILLATING, _WAVE, _GOES_ON = 1.5, 2.0, 0.0
_CLEAR_PEAK, _CLEARER_PEAK = 0.8, 0.85
# Of the power from 0.5 to 10 Hz, above 2.5 Hz. On a lead that never gave a rate, a slower wave is movement.
_FAST_SHARE = 0.6
_SMALLEST = 0.1  # of the height of the lead's beats; a smaller wave is the noise of an asystole
_STEPS_TO_END, _BLIND_STEPS_TO_END = 5, 15
_TACHYCARDIA, _FIBRILLATION = "tachycardia", "fibrillation or flutter"


class _Finding(NamedTuple):
    rhythm: str
    start_s: float
    end_s: float
    rate: float
    odds: float


class VentricularDetector:
    STATE = Schema(slot="slot", seen_s="_seen_s", contrary="_contrary").adding(
        rhythm="_rhythm", ended_s="_ended_s"
    )

    def __init__(self, stream: str, names: list[str]) -> None:
        self.slot = AlertSlot(stream, "ventricular_arrhythmia", "high")
        self._names, self._rhythm = names, _FIBRILLATION
        self._seen_s, self._ended_s, self._contrary = 0.0, -math.inf, 0
        self.suspects = False

    @property
    def leaves_no_rate(self) -> bool:
        return self.slot.alert is not None and self._rhythm == _FIBRILLATION

    def update(
        self,
        now: Moment,
        strip: Strip | None,
        leads: Mask,
        heights: Floats,
        gave_a_rate: Mask,
        shapes: BeatClassifier,
        usual_rate: float,
    ) -> list[Alert]:
        """`leads` are those that can be read now."""
        found, self.suspects = None, False
        if strip is not None and leads.any():
            large = leads & ~(strip.sizes(WAVE_S) < _SMALLEST * heights)
            self.suspects = (
                bool(large.any()) and strip.mean(VENTRICULAR_RHYTHM, strip.end_s - 2, strip.end_s) > _GOES_ON
            )
            has_beaten = bool(gave_a_rate[large].any())
            found = (
                (self._wave(strip, large, shapes, has_beaten) or self._run(strip, shapes))
                if large.any()
                else None
            )
            self._contrary = 0 if found or self.suspects else self._contrary + 1
        if self.slot.alert is not None and (found or self.suspects):
            self._seen_s = now.time_s if self.suspects or not found else max(self._seen_s, found.end_s)
        if self.slot.alert is not None and self._contrary >= _STEPS_TO_END:
            return self._end("it stopped")
        if self.slot.alert is not None and now.time_s >= self._seen_s + _BLIND_STEPS_TO_END:
            return self._end("the signal became unusable")
        if found is None or self.leaves_no_rate:
            return []
        channels = [self._names[k] for k in np.flatnonzero(leads).tolist()]
        if self.slot.alert is None:
            return [self._raise(now, found, channels, usual_rate)]
        if found.rhythm == self._rhythm:
            return []
        self._rhythm, onset_s = found.rhythm, self.slot.alert.onset_s
        summary = (
            f"Now it looks like ventricular {found.rhythm} on {channel_list(channels)}, since "
            f"{found.start_s:.0f} s; "
            f"it began as a tachycardia at {onset_s:.0f} s."
        )
        # Whoever acknowledged the tachycardia has not seen this. Fibrillation's first waves often look like
        # one.
        return [self.slot.update(summary=summary, escalated=found.start_s > self.slot.alert.raised_s)]

    def interrupt(self) -> None:
        self._contrary, self.suspects = 0, False

    def _wave(self, strip: Strip, leads: Mask, shapes: BeatClassifier, has_beaten: bool) -> _Finding | None:
        start_s = strip.end_s - WAVE_S
        odds = strip.mean(VENTRICULAR_RHYTHM, start_s, strip.end_s)
        if odds < _FIBRILLATING:
            return None
        waves = strip.smooth[leads, -round(WAVE_S * RATE) :]
        power = (np.abs(fft.rfft(waves / (waves.std(axis=1, keepdims=True) + 1e-100), 12 * RATE)) ** 2).sum(
            axis=0
        )
        per_minute = 5.0 * (18 + int(power[18:120].argmax()))  # from 1.5 to 10 Hz
        if strip.mean(FIBRILLATION, start_s, strip.end_s) > 0:
            is_possible = has_beaten or power[30:120].sum() > _FAST_SHARE * power[6:120].sum()
            return _Finding(_FIBRILLATION, start_s, strip.end_s, per_minute, odds) if is_possible else None
        beats = [peak for peak in strip.peaks if peak.time_s > start_s and peak.chance > _CLEAR_PEAK]
        if odds < _WAVE or sum(shapes.ventricular_odds(strip, peak) < _SURE_BEAT for peak in beats) > 1:
            return None
        times_s = [peak.time_s for peak in beats]
        if len(times_s) >= 3 and np.ptp(np.diff(times_s)) < 0.15:
            per_minute = 60 / float(np.diff(times_s).mean())
        return (
            _Finding(_TACHYCARDIA, start_s, strip.end_s, per_minute, odds)
            if per_minute > _SLOWEST_BPM
            else None
        )

    def _run(self, strip: Strip, shapes: BeatClassifier) -> _Finding | None:
        """The likeliest five beats in a row."""
        peaks = [peak for peak in strip.peaks if peak.chance > 0.3 and peak.time_s > self._ended_s]
        found = []
        for run in (peaks[k : k + _RUN_BEATS] for k in range(len(peaks) - _RUN_BEATS + 1)):
            start_s, end_s = run[0].time_s, run[-1].time_s
            rate = 60 * (_RUN_BEATS - 1) / (end_s - start_s)
            if rate <= _SLOWEST_BPM or end_s < strip.end_s - 2.5:
                continue
            rhythm = strip.mean(VENTRICULAR_RHYTHM, start_s, end_s)
            # Noise gives odd shapes too. So where only the shapes speak for it, they must be clearer.
            if (
                sum(peak.chance for peak in run)
                <= (_CLEAR_PEAK if rhythm > 0 else _CLEARER_PEAK) * _RUN_BEATS
            ):
                continue
            each = list(
                takewhile(lambda odds: odds > _EVERY_BEAT, (shapes.ventricular_odds(strip, p) for p in run))
            )
            if len(each) == _RUN_BEATS and (odds := rhythm + sum(each) / _RUN_BEATS) > _RUN:
                found.append(_Finding(_TACHYCARDIA, start_s, end_s, rate, odds))
        return max(found, key=lambda each: each.odds, default=None)

    def _raise(self, now: Moment, found: _Finding, channels: list[str], usual_rate: float) -> Alert:
        self._rhythm, self._seen_s = found.rhythm, found.end_s
        evidence = [
            evidence_of("ventricular_rhythm", channels[0], 1 / (1 + math.exp(-found.odds)), 0),
            evidence_of(
                "heart_rate", channels[0], found.rate, _SLOWEST_BPM if math.isnan(usual_rate) else usual_rate
            ),
        ]
        summary = (
            f"It looks like ventricular {found.rhythm} from {max(found.start_s, 0):.0f} s "
            f"on {channel_list(channels)}, at about {found.rate:.0f} a minute."
        )
        return self.slot.open(now, found.start_s, channels, summary, evidence)

    def _end(self, outcome: str) -> list[Alert]:
        self._ended_s = self._seen_s
        return self.slot.end(self._seen_s, outcome)
