"""The `atrial_fibrillation` alert: intervals without a pattern, and beats without a P wave."""

import math
from collections import deque

import numpy as np

from streammon.alerts.alert import Alert, Evidence
from streammon.alerts.slot import AlertSlot, Moment
from streammon.alerts.wording import evidence_of
from streammon.core.saved_state import Schema
from streammon.detectors.ecg.irregularity import FEWEST_INTERVALS, SPAN_S, follows_breathing, irregularity
from streammon.detectors.ecg.model import HeartModel

# Less signal must be more convincing: the seconds of intervals, and the log odds that they need.
_COVERED_S, _NEEDED = (14.0, 24.0), (2.2, -0.6)
_TO_END, _STEPS_TO_RAISE, _STEPS_TO_END, _BLIND_S = -2.0, 2, 5, 60.0
_WAVE_WEIGHT, _INTERVAL_WEIGHT, _P_WAVES_SHOW = 0.7, 0.6, -1.1
_LONGEST_S, _REMEMBERED_S = 3.0, 60.0
_HOUR_S = 3600
# The usual change from one interval to the next. A fast, regular rhythm hides its P waves too.
_REGULAR = 0.03


class AtrialFibrillation:
    STATE = Schema(
        slot="slot",
        beats=("_beats", list[tuple[float, float, float]]),
        episodes=("_episodes", list[tuple[float, float]]),
        streak="_streak",
        judged_s="_judged_s",
        since_s="_since_s",
    )

    def __init__(self, stream: str, model: HeartModel) -> None:
        self.slot, self._model = AlertSlot(stream, "atrial_fibrillation", "low"), model
        self._beats: deque[tuple[float, float, float]] = deque()
        self._episodes: deque[tuple[float, float]] = deque()
        self._streak = 0  # of steps that speak for a change
        self._judged_s = self._since_s = -math.inf

    def can_judge(self, time_s: float) -> bool:
        return self._judged_s == time_s

    def burden_s(self, time_s: float) -> float:
        """In the last hour."""
        spans = [*self._episodes, *([(self.slot.alert.onset_s, time_s)] if self.slot.alert else [])]
        return float(sum(max(end_s - max(start_s, time_s - _HOUR_S), 0) for start_s, end_s in spans))

    def add(self, time_s: float, interval_s: float, by_waves: float = math.nan) -> None:
        """`by_waves` are the model's log odds around the beat, where there is an ECG."""
        if interval_s < _LONGEST_S:
            self._beats.append((time_s, interval_s, by_waves))
            while self._beats[0][0] < time_s - _REMEMBERED_S:
                self._beats.popleft()

    def interrupt(self) -> None:
        self._beats.clear()
        self._streak = 0

    def update(self, now: Moment, lead: str) -> list[Alert]:
        since_s = max(now.time_s - SPAN_S, self._since_s if self.slot.alert is None else -math.inf)
        recent = np.array([beat[1:] for beat in self._beats if beat[0] > since_s]).reshape(-1, 2)
        if len(recent) < FEWEST_INTERVALS or (covered_s := recent[:, 0].sum()) < _COVERED_S[0]:
            blind = now.time_s > self._judged_s + _BLIND_S
            return self._end(self._judged_s, "the rhythm could not be told") if blind else []
        self._judged_s, odds = now.time_s, self._model.judge_intervals(irregularity(recent[:, 0]))
        by_waves = recent[:, 1].mean()
        if not math.isnan(by_waves):
            odds = _INTERVAL_WEIGHT * odds + _WAVE_WEIGHT * by_waves
        if follows_breathing(recent[:, 0]):
            odds = -math.inf
        if self.slot.alert is not None:
            self._streak = self._streak + 1 if odds < _TO_END else 0
            if self._streak < _STEPS_TO_END:
                return []
            return self._end(self._changed_s(-1, self.slot.alert.raised_s), "the rhythm changed")
        is_likely = odds > np.interp(covered_s, _COVERED_S, _NEEDED) and not by_waves < _P_WAVES_SHOW
        variation = np.median(np.abs(np.diff(recent[:, 0]))) / recent[:, 0].mean()
        self._streak = self._streak + 1 if is_likely and variation > _REGULAR else 0
        if self._streak < _STEPS_TO_RAISE:
            return []
        self._streak, onset_s = 0, self._changed_s(1, self._since_s)
        rate = 60 / recent[:, 0].mean()
        evidence = [
            evidence_of("interval_variation", lead, variation, _REGULAR),
            self._burden(lead, self.burden_s(now.time_s) + now.time_s - onset_s),
        ]
        summary = (
            f"It looks like atrial fibrillation since {onset_s:.0f} s on {lead}, at {rate:.0f} a minute."
        )
        return [self.slot.open(now, onset_s, [lead], summary, evidence)]

    def _changed_s(self, sign: int, earliest_s: float) -> float:
        """The beat from which the signs of fibrillation (1), or of its absence (-1), add up to most."""
        times_s, intervals_s, by_waves = np.array(self._beats).T
        changes = np.abs(np.diff(np.log(intervals_s), prepend=np.log(intervals_s[0])))
        signs = np.where(np.isnan(by_waves), np.where(changes > 0.04, 0.7, -1.5), by_waves.clip(-2, 2))
        totals = np.where(times_s > earliest_s, np.cumsum(sign * signs[::-1])[::-1], -np.inf)
        return max(float((times_s - intervals_s)[totals.argmax()]), earliest_s)

    def _burden(self, lead: str, seconds: float) -> Evidence:
        return evidence_of("atrial_fibrillation_seconds", lead, seconds, 0)

    def _end(self, time_s: float, outcome: str) -> list[Alert]:
        if (alert := self.slot.alert) is None:
            return []
        self._streak, self._since_s = 0, (time_s := max(time_s, alert.raised_s))
        burden_s = self.burden_s(time_s)
        self.slot.update(evidence=(*alert.evidence[:-1], self._burden(alert.channels[0], burden_s)))
        self._episodes.append((alert.onset_s, time_s))
        while self._episodes[0][1] < time_s - _HOUR_S:
            self._episodes.popleft()
        return self.slot.end(time_s, f"{outcome}, after {burden_s / 60:.1f} minutes of it in the last hour")
