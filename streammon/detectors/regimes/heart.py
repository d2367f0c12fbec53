"""Follows the heart by its rate, its regularity, the kinds of its beats, and what the heart model reads."""

import math
from collections import deque

import numpy as np
from scipy.special import expit

from streammon.core.arrays import Floats, Ints
from streammon.core.saved_state import Schema
from streammon.detectors.ecg import model
from streammon.detectors.ecg.beat_types import NORMAL, PACED, VENTRICULAR
from streammon.detectors.ecg.cardiac_alarms import HeartReading
from streammon.detectors.ecg.strip import Strip
from streammon.detectors.regimes.follower import Follower, Sight
from streammon.detectors.regimes.tally import Tally
from streammon.measures.segmentation.change import Change
from streammon.measures.segmentation.frames import FrameRules, FrameSegmenter

# A frame: the logarithm of the interval, and its change from beat to beat; the shares of ventricular and
# of paced beats; the chances of the model's three rhythms; and the logarithm of the normal beats' width.
_RULES = FrameRules(
    scatter=(0.65, 0.075, 0.15, 0.3, 0.22, 0.25, 0.24, 0.1),
    apart=8,
    shortest=8,
    parts=2,
    outlier=7.5,
    wander=0.042,
    needed=60.0,
    needed_to_return=0.45,
    nearer=0.2,
    alike=0.75,
)
_RHYTHMS = [model.VENTRICULAR_RHYTHM, model.FIBRILLATION, model.ATRIAL_FIBRILLATION]
_WINDOW_S, _DELAY_S = 2.9, 1.75
# The intervals that stand for no beats and for fibrillation.
_PAUSE_S, _FIBRILLATION_S = 2.5, 0.25
_LARGEST_CHANGE = 0.5
_QRS_REACH = round(0.1 * model.RATE)
_IRREGULAR = 0.1


class HeartFollower(Follower):
    STATE = Schema(
        segmenter="_segmenter",
        tally="_tally",
        beats=("_beats", list[tuple[float, float, float, str]]),
        widths="_widths",
    )

    def __init__(self, rows: Ints, strictness: float) -> None:
        self._rows, self._segmenter = rows, FrameSegmenter(1, _RULES, strictness)
        self._tally = Tally(0, _WINDOW_S, 1)
        self._beats: deque[tuple[float, float, float, str]] = deque(maxlen=16)  # time, interval, change, type
        self._widths = np.full(len(rows), np.nan)  # by lead

    @property
    def is_ready(self) -> bool:
        return self._segmenter.is_ready

    def follow(self, seen: Sight) -> list[Change]:
        frame = np.full((1, len(_RULES.scatter)), np.nan)
        if seen.heart is None:
            self._beats.clear()
        else:
            self._take_beats(seen.heart)
            frame[0] = self._frame(seen.heart, seen.time_s)
        self._tally.add(seen.time_s, frame[0])
        changes = self._segmenter.add(frame, seen.time_s - _DELAY_S)
        for change in changes:
            self._tally.change(change.position, change.label)
        return [change._replace(channels=tuple(self._rows.tolist())) for change in changes]

    def describe(self) -> str:
        if (averages := self._tally.averages()) is None or np.isnan(averages.means).any():
            return ""
        interval, change, ventricular, paced, fast_ventricular, fibrillation, atrial, _ = (
            averages.means.tolist()
        )
        if fibrillation > 0.5:
            return "ventricular fibrillation or flutter"
        if interval > math.log(0.9 * _PAUSE_S):
            return "few or no heartbeats"
        rhythms = (
            (fast_ventricular > 0.5, "ventricular tachycardia"),
            (paced > 0.5, "paced rhythm"),
            (ventricular > 0.6, "ventricular rhythm"),
            (ventricular > 0.4, "ventricular bigeminy"),
            (atrial > 0.5, "atrial fibrillation"),
            (ventricular > 0.08, "heart rhythm with frequent ventricular beats"),
            (change > _IRREGULAR, "irregular heart rhythm"),
        )
        rhythm = next((words for holds, words in rhythms if holds), "regular heart rhythm")
        return f"{rhythm} at {60 / math.exp(interval):.0f} a minute"

    def interrupt(self) -> None:
        self._tally.settle()
        self._beats.clear()

    def _take_beats(self, heart: HeartReading) -> None:
        for beat in heart.beats:
            last_s, last_interval_s = self._beats[-1][:2] if self._beats else (math.nan, math.nan)
            interval_s = math.nan if beat.over_gap else min(beat.time_s - last_s, _PAUSE_S)
            change = min(abs(math.log(interval_s / last_interval_s)), _LARGEST_CHANGE)
            self._beats.append((beat.time_s, interval_s, change, beat.type))
            if beat.type == NORMAL:
                widths = np.where(heart.leads, _widths(heart.strip, beat.time_s), self._widths)
                self._widths = np.where(np.isnan(self._widths), widths, (self._widths + widths) / 2)

    def _frame(self, heart: HeartReading, time_s: float) -> list[float]:
        # The last frames are not yet sure, since the model has seen little after them.
        rhythms = expit(heart.strip.log_odds[-35:-10, _RHYTHMS].mean(axis=0)).tolist()
        known = self._widths[np.isfinite(self._widths)]
        width = float(known.mean()) if len(known) else math.nan
        beats = [beat for beat in self._beats if beat[0] > time_s - _WINDOW_S]
        if rhythms[1] > 0.5 or not beats:
            return [math.log(_FIBRILLATION_S if rhythms[1] > 0.5 else _PAUSE_S), 0, 0, 0, *rhythms, width]
        _, intervals_s, changes, types = zip(*beats, strict=True)
        shares = [types.count(each) / len(beats) for each in (VENTRICULAR, PACED)]
        return [math.log(sum(intervals_s) / len(beats)), sum(changes) / len(beats), *shares, *rhythms, width]


def _widths(strip: Strip, time_s: float) -> Floats:
    """For each lead, the logarithm of the beat's size over its slope."""
    at = strip.sample(time_s)
    waves = strip.smooth[:, max(at - _QRS_REACH, 0) : at + _QRS_REACH]
    return np.asarray(np.log((waves.std(axis=1) + 1e-100) / (np.diff(waves).std(axis=1) + 1e-100)))
