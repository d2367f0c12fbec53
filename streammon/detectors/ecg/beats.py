"""Deciding the beats of each strip, once each, and placing them on their R peaks."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from streammon.core.arrays import Floats
from streammon.core.saved_state import Schema
from streammon.detectors.ecg.beat_types import UNKNOWN, VENTRICULAR, BeatClassifier
from streammon.detectors.ecg.model import FIBRILLATION, RATE, VENTRICULAR_RHYTHM
from streammon.detectors.ecg.own_beat import OwnBeat, repeats_exactly
from streammon.detectors.ecg.strip import Peak, Strip

# The model needs to see this much after a beat.
DECISION_S = 0.4
LIKELY, SURE = 0.45, 0.75
_REFRACTORY_S = 0.15
# Of the usual height, on every lead. Smaller peaks are P waves, unless the model is sure of several
# which are steep, or look like this patient's beats.
_TINY, _SURE_OF_TINY, _QRS_RISE_S, _ALIKE = 0.25, 0.8, 0.027, 0.95
_SLOPE_SAMPLES = 4  # over one sample, noise would make a P wave steep
_PEAK_REACH, _HEIGHT_REACH = round(0.07 * RATE), round(0.15 * RATE)
_BETTER_LEAD = 0.15
_RECOGNISED = 0.95  # the chance of a peak that this patient's own beats vouch for
_LARGEST_P, _TINY_P, _T_WAVE_S, _PAUSE_S = 0.7, 0.12, 0.5, 2.4


class Beat(NamedTuple):
    time_s: float
    chance: float
    type: str
    over_gap: bool  # samples are missing since the beat before
    doubt: float  # the highest chance of a beat between the two


class BeatFinder:
    STATE = Schema(last_s="last_s", lead="lead", heights=("_heights", list[Floats])).adding(
        classifier="classifier",
        own="own",
        p_wave_s="p_wave_s",
        decided_s="_decided_s",
        upright="_upright",
        doubt="_doubt",
        gap_s="_gap_s",
        undecided_s=("undecided_s", list[float]),
    )

    def __init__(self, leads: int) -> None:
        self.classifier, self.own = BeatClassifier(), OwnBeat(leads)
        self.last_s = self._decided_s = self._gap_s = -math.inf
        self.p_wave_s = -math.inf  # the last one without a beat
        self.lead = 0  # the one on which beats are timed
        self._heights: deque[Floats] = deque(maxlen=31)
        self._none = np.full(leads, np.nan)
        self._upright = np.zeros(leads)
        self._doubt = 0.0
        self.undecided_s: list[float] = []  # likely beats at the end of the last strip

    @property
    def heights(self) -> Floats:
        """Of a usual beat on each lead; NaN until the lead has shown some."""
        ordered = np.sort([*self._heights, self._none], axis=0)
        counts = np.isfinite(ordered).sum(axis=0)
        heights: Floats = ordered[np.where(counts > 2, counts // 2, -1), np.arange(len(counts))]
        return heights

    def decide(self, strip: Strip) -> list[Beat]:
        if strip.clarity.max() > strip.clarity[self.lead] + _BETTER_LEAD:
            self.lead = int(strip.clarity.argmax())
        # A peak may move by a frame or two from one strip to the next.
        since_s, until_s = self._decided_s - 0.15, strip.end_s - DECISION_S
        beats, peaks = (
            [],
            [self._judged(strip, peak) for peak in self._plausible(strip) if peak.time_s > since_s],
        )
        peaks = [peak for peak in peaks if peak.chance]
        self.undecided_s = [peak.time_s for peak in peaks if peak.time_s > until_s and peak.chance >= LIKELY]
        for peak in peaks:
            if not max(since_s, self.last_s + _REFRACTORY_S) < peak.time_s <= until_s:
                continue
            if peak.chance < LIKELY:
                self._doubt = max(self._doubt, peak.chance)
            elif (time_s := self._r_peak_s(strip, peak)) > self.last_s + 0.1:
                beats.append(self._accept(strip, peak, time_s))
        if len(gaps := np.flatnonzero(strip.missing[: strip.sample(until_s)])):
            self._gap_s = strip.start_s + int(gaps[-1]) / RATE
        self._decided_s = until_s
        if until_s > self.last_s + _PAUSE_S:
            self._seek_p_wave(strip, until_s)
        return beats

    def pass_over(self, strip: Strip, beating: int | None) -> None:
        """A strip whose waves are too fast to be told apart. On the lead `beating` they are the heart's."""
        self._decided_s, self.undecided_s = strip.end_s, []
        if beating is not None:
            self.last_s, self.lead = strip.end_s, beating
            heights = np.ptp(strip.blurred[:, -RATE:], axis=1)
            self._heights.append(np.where(np.arange(len(heights)) == beating, heights, np.nan))

    def _seek_p_wave(self, strip: Strip, until_s: float) -> None:
        """The largest wave of a pause may be one that the model has rightly passed over."""
        first = strip.sample(until_s - _PAUSE_S / 2)
        wave = strip.blurred[self.lead, first : strip.sample(until_s)]
        time_s = strip.start_s + (first + int(np.abs(wave - np.median(wave)).argmax())) / RATE
        if self.own.is_p_wave(strip, Peak(time_s, 0, 0.0)):
            self.p_wave_s = time_s

    def _plausible(self, strip: Strip) -> list[Peak]:
        peaks = [
            p
            for p in strip.peaks
            if not strip.missing[strip.sample(p.time_s - 0.1) : strip.sample(p.time_s + 0.1) + 1].all()
        ]
        limits = _TINY * self.heights + 1e-100
        if np.isnan(limits).all():
            return peaks
        tiny = []
        for peak in peaks:
            shares = _heights(strip, peak.time_s) / limits
            # Where the model doubts, one lead that shows nothing at all is enough.
            if not (shares >= 1).any() or (peak.chance < SURE and (shares[strip.clarity > 0] < 0.3).any()):
                tiny.append(peak)
        alike = [self._is_like_a_qrs(strip, peak) for peak in tiny if peak.chance > _SURE_OF_TINY]
        if sum(alike) >= max(2, len(alike) / 2):
            return peaks
        return [peak for peak in peaks if peak not in tiny]

    def _judged(self, strip: Strip, peak: Peak) -> Peak:
        """With the model's chance weighed against this patient's own waves."""
        height, usual = _heights(strip, peak.time_s)[self.lead], self.heights[self.lead]
        if height < _LARGEST_P * usual and self.own.is_p_wave(strip, peak, height < _TINY_P * usual):
            self.p_wave_s = peak.time_s
            return peak._replace(chance=0.0)
        if peak.chance >= _RECOGNISED or strip.log_odds[peak.frame, VENTRICULAR_RHYTHM] > 0:
            return peak
        is_own = self.own.is_qrs(strip, peak)
        if not is_own and peak.chance >= LIKELY:
            is_large = height > _LARGEST_P * usual or (np.isnan(usual) and self._is_like_a_qrs(strip, peak))
            may_be_t = any(
                0 < peak.time_s - each.time_s < _T_WAVE_S
                for each in strip.peaks
                if each.chance > peak.chance + 0.2
            )
            is_own = is_large and not may_be_t and repeats_exactly(strip, peak, self.lead)
        return peak._replace(chance=_RECOGNISED) if is_own else peak

    def _is_like_a_qrs(self, strip: Strip, peak: Peak) -> bool:
        at = strip.sample(peak.time_s)
        near = strip.smooth[self.lead, max(at - _PEAK_REACH, 0) : at + _PEAK_REACH]
        slope = np.abs(near[_SLOPE_SAMPLES:] - near[:-_SLOPE_SAMPLES]).max() * RATE / _SLOPE_SAMPLES
        is_steep = np.ptp(near) < _QRS_RISE_S * slope
        return bool(is_steep) or self.classifier.likeness(strip, peak) > _ALIKE

    def _accept(self, strip: Strip, peak: Peak, time_s: float) -> Beat:
        at, is_wave = strip.sample(time_s), strip.log_odds[peak.frame, FIBRILLATION] > 0
        over_gap = (
            self._gap_s > self.last_s
            or strip.missing[strip.sample(max(self.last_s, strip.start_s)) : at].any()
        )
        kind = (
            UNKNOWN
            if is_wave
            else self.classifier.classify(strip, peak, time_s - self.last_s, peak.chance > SURE)
        )
        if peak.chance > SURE and not is_wave:
            self._heights.append(np.where(strip.clarity > 0.5, _heights(strip, time_s), np.nan))
            if kind != VENTRICULAR:
                self.own.learn(strip, time_s)
        beat = Beat(time_s, peak.chance, kind, bool(over_gap), self._doubt)
        self.last_s, self._doubt = time_s, 0.0
        return beat

    def _r_peak_s(self, strip: Strip, peak: Peak) -> float:
        at, wave = strip.sample(peak.time_s), strip.waves[self.lead]
        first = max(at - _PEAK_REACH, 0)
        near = wave[first : at + _PEAK_REACH + 1] - np.median(wave[max(at - 50, 0) : at + 50 : 4])
        up, down = max(near.max(), 0.0), max(-near.min(), 0.0)
        lean = (up - down) / max(up + down, 1e-300)
        # Keep to the usual side, or the peak of a biphasic beat would jump between R and S.
        upwards = (lean if abs(lean) > 1 / 3 else self._upright[self.lead] + lean) >= 0
        self._upright[self.lead] = 0.9 * self._upright[self.lead] + lean
        return round(
            max(strip.start_s + (first + int(near.argmax() if upwards else near.argmin())) / RATE, 0), 4
        )


def _heights(strip: Strip, time_s: float) -> Floats:
    at = strip.sample(time_s)
    near = strip.smooth[:, max(at - _HEIGHT_REACH, 0) : at + _HEIGHT_REACH]
    heights: Floats = near.max(axis=1) - near.min(axis=1)
    return heights
