"""Follows the heart: its episodes by the pattern of the beats, and the rhythm between them by their means."""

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
from streammon.detectors.regimes import beat_patterns
from streammon.detectors.regimes.beat_patterns import BeatPatterns, Rhythms
from streammon.detectors.regimes.follower import Follower, Sight
from streammon.detectors.regimes.tally import Tally
from streammon.measures.segmentation.change import Change
from streammon.measures.segmentation.frames import FrameRules, FrameSegmenter

# A frame: the logarithm of the interval, and its change from beat to beat; the shares of ventricular and
# of paced beats; the chances of the model's three rhythms; and the logarithm of the other beats' width.
_RULES = FrameRules(
    scatter=(0.25, 0.16, 0.25, 0.25, 0.35, 0.5, 0.17, 0.2),
    apart=8,
    shortest=8,
    parts=2,
    outlier=7.5,
    wander=0.08,
    needed=60.0,
    needed_to_return=0.4,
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
_FRAMES_TO_COUNT = 3  # fewer before the first episode are no rhythm of their own
_EPISODES = {
    beat_patterns.BIGEMINY: "ventricular bigeminy",
    beat_patterns.TRIGEMINY: "ventricular trigeminy",
    beat_patterns.VENTRICULAR_RUN: "ventricular tachycardia",
    beat_patterns.SUPRAVENTRICULAR_RUN: "supraventricular tachycardia",
    beat_patterns.FIBRILLATION: "ventricular fibrillation or flutter",
    beat_patterns.PAUSE: "few or no heartbeats",
}


class HeartFollower(Follower):
    """An episode's label is its pattern, negated. Its frames are kept from the segmenter."""

    STATE = Schema(
        segmenter="_segmenter",
        tally="_tally",
        beats=("_beats", list[tuple[float, float, float, str]]),
        widths="_widths",
    ).adding(patterns="_patterns", first=("_first", int | None))

    def __init__(self, rows: Ints, strictness: float) -> None:
        self._rows, self._segmenter = rows, FrameSegmenter(1, _RULES, strictness)
        self._patterns, self._tally = BeatPatterns(strictness), Tally(0, _WINDOW_S, 1)
        self._first: int | None = None  # the label that the stream began with, once that is known
        self._beats: deque[tuple[float, float, float, str]] = deque(maxlen=16)  # time, interval, change, type
        self._widths = np.full(len(rows), np.nan)  # by lead

    @property
    def is_ready(self) -> bool:
        return self._first is not None

    def follow(self, seen: Sight) -> list[Change]:
        frame, pattern = np.full((1, len(_RULES.scatter)), np.nan), self._patterns.pattern
        if (heart := seen.heart) is None:
            self._beats.clear()
            self._patterns.interrupt()
        elif heart.rate_without_beats > 0:
            frame[0] = 0
            frame[0, 0] = math.log(60 / heart.rate_without_beats)
        else:
            # The last frames are not yet sure, since the model has seen little after them.
            rhythms = Rhythms(*expit(heart.strip.log_odds[-35:-10, _RHYTHMS].mean(axis=0)).tolist())
            self._take_beats(heart)
            self._patterns.follow(heart.beats, rhythms, seen.time_s)
            frame[0] = self._frame(rhythms, seen.time_s)
        self._tally.add(seen.time_s, frame[0])
        changes = self._changes(frame, seen.time_s, pattern)
        for change in changes:
            self._tally.change(change.position, change.label)
        if self._first is None and changes and self._segmenter.frames < _FRAMES_TO_COUNT:
            self._first = changes.pop(0).label
        elif self._first is None and (changes or self._segmenter.is_ready):
            self._first = 0
        rows = tuple(self._rows.tolist())
        return [Change(change.position, self._from_the_first(change.label), rows) for change in changes]

    def describe(self) -> str:
        pattern, averages = self._patterns.pattern, self._tally.averages()
        episode = _EPISODES.get(pattern, "")
        if pattern in (beat_patterns.FIBRILLATION, beat_patterns.PAUSE):
            return episode
        if averages is None or np.isnan(averages.means[:-1]).any():
            return episode
        interval, change, ventricular, paced, fast_ventricular, _, atrial, _ = averages.means.tolist()
        rhythms = (
            (pattern == beat_patterns.SUPRAVENTRICULAR_RUN and atrial > 0.5, "atrial fibrillation"),
            (pattern == beat_patterns.VENTRICULAR_RUN and interval > math.log(0.6), "ventricular rhythm"),
            (episode, episode),
            (fast_ventricular > 0.5, "ventricular tachycardia"),
            (paced > 0.5, "paced rhythm"),
            (ventricular > 0.8, "ventricular rhythm"),
            (atrial > 0.5, "atrial fibrillation"),
            (ventricular > 0.08, "heart rhythm with frequent ventricular beats"),
            (change > _IRREGULAR, "irregular heart rhythm"),
        )
        rhythm = next((words for holds, words in rhythms if holds), "regular heart rhythm")
        return f"{rhythm} at {60 / math.exp(interval):.0f} a minute"

    def interrupt(self) -> None:
        self._tally.settle()
        self._beats.clear()
        self._patterns.interrupt()

    def _changes(self, frame: Floats, time_s: float, pattern_before: int) -> list[Change]:
        pattern, since_s = self._patterns.pattern, self._patterns.since_s
        changes = []
        if pattern != pattern_before:
            self._segmenter.withdraw(since_s - 1)
            changes.append(Change(since_s, -pattern or self._segmenter.label, ()))
        if pattern == beat_patterns.NONE:
            changes += self._segmenter.add(frame, time_s - _DELAY_S)
        return changes

    def _from_the_first(self, label: int) -> int:
        """A follower begins with label 0, also if the stream begins in an episode."""
        return {self._first: 0, 0: self._first or 0}.get(label, label)

    def _take_beats(self, heart: HeartReading) -> None:
        for beat in heart.beats:
            last_s, last_interval_s = self._beats[-1][:2] if self._beats else (math.nan, math.nan)
            interval_s = math.nan if beat.over_gap else min(beat.time_s - last_s, _PAUSE_S)
            change = min(abs(math.log(interval_s / last_interval_s)), _LARGEST_CHANGE)
            self._beats.append((beat.time_s, interval_s, change, beat.type))
            if beat.type in (NORMAL, PACED) or np.isnan(self._widths).all():
                widths = np.where(heart.leads, _widths(heart.strip, beat.time_s), self._widths)
                self._widths = np.where(np.isnan(self._widths), widths, (self._widths + widths) / 2)

    def _frame(self, rhythms: Rhythms, time_s: float) -> list[float]:
        known = self._widths[np.isfinite(self._widths)]
        width = float(known.mean()) if len(known) else math.nan
        beats = [beat for beat in self._beats if beat[0] > time_s - _WINDOW_S]
        if (is_fibrillating := rhythms.fibrillation > 0.5) or not beats:
            return [math.log(_FIBRILLATION_S if is_fibrillating else _PAUSE_S), 0, 0, 0, *rhythms, width]
        _, intervals_s, changes, types = zip(*beats, strict=True)
        shares = [types.count(each) / len(beats) for each in (VENTRICULAR, PACED)]
        return [math.log(sum(intervals_s) / len(beats)), sum(changes) / len(beats), *shares, *rhythms, width]


def _widths(strip: Strip, time_s: float) -> Floats:
    """For each lead, the logarithm of the beat's size over its slope."""
    at = strip.sample(time_s)
    waves = strip.smooth[:, max(at - _QRS_REACH, 0) : at + _QRS_REACH]
    return np.asarray(np.log((waves.std(axis=1) + 1e-100) / (np.diff(waves).std(axis=1) + 1e-100)))
