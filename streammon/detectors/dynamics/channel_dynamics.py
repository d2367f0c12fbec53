"""One channel against its baseline: learning, quiet, or in an episode.

Time is counted in steps, one for each window: a second at the usual rates.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import msgspec
import numpy as np

from streammon.core.arrays import Floats
from streammon.core.saved_state import Schema, load, save
from streammon.detectors.dynamics.ar_reference import ArReference, ArWindow
from streammon.detectors.dynamics.baseline import Baseline
from streammon.detectors.dynamics.compared_measures import AR_DISTANCE, DIMENSION, Comparison
from streammon.detectors.dynamics.scores import SMOOTHING, smooth_all, take_step

# An episode begins when the score's excess over the threshold adds up to this (a CUSUM) ...
_PERSISTENCE = 40.0
# ... to which one step adds no more than this ...
_MOST_PER_STEP = 6.0
# ... and ends after this many steps in a row at or under the threshold.
_QUIET_STEPS = 20
# An artefact in so many of the smoothed steps explains a change, unless a seizure explains the artefact.
_FEWEST_DISTURBED, _MOST_WHILE_DISTURBED = 3, 15.0
# A window joins the baseline only this much later, when it is known not to be an episode's start.
_PROBATION = 30
_RECENT = 90


@dataclass(frozen=True)
class DynamicsRules:
    threshold: float
    learning_steps: int
    memory_steps: int
    settle_steps: int
    step_s: float
    window_s: Floats  # for each measure
    wanders: bool
    comparison: Comparison


class ScoredValues(NamedTuple):
    score: float
    values: Floats
    baselines: Floats
    deviations: Floats


class Episode:
    STATE = Schema(
        onset_s=("onset_s", float),
        peak=("peak", ScoredValues),
        steps=("steps", int),
        quiet_steps=("quiet_steps", int),
        ended_s=("ended_s", float | None),
        outcome=("outcome", str),
    )

    def __init__(self, onset_s: float, peak: ScoredValues) -> None:
        self.onset_s, self.peak = onset_s, peak
        self.steps = self.quiet_steps = 0
        self.ended_s: float | None = None
        self.outcome = ""


class Step(msgspec.Struct, array_like=True, gc=False):
    """A ward holds so many that the garbage collector would pause it to look them over."""

    time_s: float
    values: Floats
    ar_window: ArWindow | None


class ChannelDynamics:
    STATE = Schema(
        episode=("episode", Episode | None),
        recent=("_recent", list[Step]),
        scaled="_scaled",
        on_probation=("_on_probation", list[tuple[Floats, ArWindow | None]]),
        reference=("_reference", ArReference | None),
        baseline=("_baseline", Baseline | None),
        excess="_excess",
        quiet_since_s="_quiet_since_s",
    ).adding(disturbed="_disturbed")
    episode: Episode | None

    def __init__(self, name: str, rules: DynamicsRules) -> None:
        self.name = name
        self._rules, self._comparison = rules, rules.comparison
        self._no_edges = np.full(2 * len(rules.window_s), np.nan)
        self.forget()

    def __getstate__(self) -> tuple[str, DynamicsRules, bytes, Episode | None]:
        """Pickle itself takes ten times as long over so many small arrays.

        It gets the episode, which must stay the same object as the stream's detector holds.
        """
        return self.name, self._rules, save(self), self.episode

    def __setstate__(self, state: tuple[str, DynamicsRules, bytes, Episode | None]) -> None:
        name, rules, saved, episode = state
        ChannelDynamics.__init__(self, name, rules)
        load(self, saved)
        self.episode = episode

    def forget(self) -> None:
        """Learn from nothing."""
        self.episode = None
        self._recent: deque[Step] = deque(maxlen=max(_RECENT, self._rules.learning_steps))
        self._scaled = np.full((SMOOTHING, len(self._rules.window_s)), np.nan)
        self._on_probation: list[tuple[Floats, ArWindow | None]] = []
        self._reference: ArReference | None = None
        self._baseline: Baseline | None = None
        self._excess = 0.0
        self._disturbed = 0  # a bit for each step in the smoothing
        self._quiet_since_s = -math.inf

    def interrupt(self, time_s: float) -> None:
        """Forget the episode under way, and keep the baseline."""
        self.episode, self._excess, self._quiet_since_s = None, 0.0, time_s
        self._scaled[:] = np.nan
        self._on_probation.clear()

    @property
    def learning(self) -> bool:
        return self._baseline is None

    @property
    def usual(self) -> Floats:
        """The lower edge of each measure's baseline, and then the upper."""
        return self._baseline.edges if self._baseline is not None else self._no_edges

    def observe(
        self, time_s: float, values: Floats, ar_window: ArWindow | None, disturbed: bool, in_seizure: bool
    ) -> tuple[float, float]:
        """Keep one window's measures. Return its AR distance and its score, each NaN if there is none yet."""
        distance = values[AR_DISTANCE] = self._distance(ar_window)
        # An AR window is large, so it is kept only while a baseline may yet be learnt from it.
        may_settle = self.episode is not None and self.episode.steps + _RECENT >= self._rules.settle_steps
        self._recent.append(Step(time_s, values, ar_window if may_settle or self.learning else None))
        if self._baseline is None:
            self._learn_first(ar_window)
            return distance, math.nan

        smoothed, centre, spread = np.empty(len(values)), self._baseline.centre, self._baseline.spread
        score = take_step(smoothed, self._scaled, values, self._comparison.scale, centre, spread)

        if self.episode is None:
            self._disturbed = (self._disturbed << 1 | disturbed) % 2**SMOOTHING
            excess = max(0.0, self._excess + min(score - self._rules.threshold, _MOST_PER_STEP))
            if self._disturbed.bit_count() >= _FEWEST_DISTURBED and not in_seizure:
                excess = min(excess, max(self._excess, _MOST_WHILE_DISTURBED))
            self._excess = excess
            if self._excess < _PERSISTENCE:
                self._admit(self._baseline, smoothed, ar_window)
                return distance, score
        if self.episode is None or score > self.episode.peak.score:
            deviations = self._baseline.deviations(smoothed)
            deviations[AR_DISTANCE] = max(deviations[AR_DISTANCE], 0.0)
            reading = ScoredValues(
                score,
                self._comparison.from_scale(smoothed),
                self._comparison.from_scale(self._baseline.centre),
                deviations,
            )
            self.episode = self.episode or Episode(self._locate_onset(self._baseline, deviations), reading)
            self.episode.peak = reading
        self._continue(self.episode, time_s, score > self._rules.threshold, "returned to the baseline")
        return distance, score

    def observe_nothing(self, time_s: float) -> None:
        """A window without measures teaches nothing, and cannot keep an episode open."""
        if self.episode is not None:
            self._continue(self.episode, time_s, False, "the signal became unusable")

    def _learn_first(self, ar_window: ArWindow | None) -> None:
        if len(self._recent) >= self._rules.learning_steps:
            self._learn_from_recent()
        else:
            self._learn_reference([ar_window])

    def _learn_reference(self, ar_windows: Sequence[ArWindow | None]) -> None:
        if not (known := [each for each in ar_windows if each is not None]):
            return
        if self._reference is None:
            self._reference = ArReference(known, self._rules.memory_steps)
        else:
            self._reference.learn(known, len(ar_windows))

    def _distance(self, ar_window: ArWindow | None) -> float:
        return self._reference.distance(ar_window) if self._reference and ar_window else math.nan

    def _learn_from_recent(self) -> None:
        rules, self._reference = self._rules, None
        self._learn_reference([step.ar_window for step in self._recent])
        for step in self._recent:
            step.values[AR_DISTANCE], step.ar_window = self._distance(step.ar_window), None
        raw = self._comparison.to_scale(np.array([step.values for step in self._recent]))
        smoothed = np.empty_like(raw[SMOOTHING - 1 :])
        smooth_all(smoothed, raw)
        independent_after = np.ceil(rules.window_s / rules.step_s).astype(np.int64) + SMOOTHING - 1
        independent_after[DIMENSION] -= SMOOTHING - 1
        self._baseline = Baseline(raw, independent_after, rules.memory_steps, rules.wanders)
        self._baseline.learn(smoothed, self._comparison)
        self._scaled = raw[-SMOOTHING:].copy()

    def _admit(self, baseline: Baseline, smoothed: Floats, ar_window: ArWindow | None) -> None:
        waiting = self._on_probation
        # The windows of one batch wait as one, in the place of its first.
        first, batch = _batches(len(baseline), len(waiting), self._rules.memory_steps)
        waiting.append((smoothed, None))
        if ar_window is not None:
            own, so_far = waiting[first]
            if so_far is None:
                waiting[first] = own, ar_window.copy()
            else:
                so_far.absorb(ar_window)
        if len(waiting) >= _PROBATION + batch:
            values, ar_windows = zip(*waiting[:batch], strict=True)
            del waiting[:batch]
            baseline.learn(np.array(values), self._comparison)
            self._learn_reference(ar_windows)

    def _locate_onset(self, baseline: Baseline, deviations: Floats) -> float:
        """The step from which the unsmoothed measures are, in sum, over half-way to where they are now."""
        steps = [step for step in self._recent if step.time_s > self._quiet_since_s]
        weights = self._comparison.weights
        shares = weights * deviations**2 / (weights @ deviations**2)
        past = baseline.deviations(self._comparison.to_scale(np.array([step.values for step in steps])))
        progress = np.clip(past @ (weights * deviations) / (weights @ deviations**2), 0, 1)
        first = int(np.argmax(np.cumsum(progress[::-1] - 0.5)[::-1]))
        return max(steps[first].time_s - float(shares @ self._rules.window_s) / 2, self._quiet_since_s)

    def _continue(self, episode: Episode, time_s: float, deviant: bool, outcome_if_quiet: str) -> None:
        episode.steps += 1
        episode.quiet_steps = 0 if deviant else episode.quiet_steps + 1
        if episode.quiet_steps >= _QUIET_STEPS:
            episode.ended_s = time_s - (_QUIET_STEPS + SMOOTHING // 2) * self._rules.step_s
            episode.outcome = outcome_if_quiet
        elif episode.steps >= self._rules.settle_steps and deviant:
            episode.ended_s, episode.outcome = time_s, "settled on a new baseline"
            self._learn_from_recent()
        else:
            return
        self.episode, self._excess, self._quiet_since_s = None, 0.0, episode.ended_s
        self._on_probation.clear()


@lru_cache(maxsize=4096)
def _batches(learnt: int, waiting: int, memory: int) -> tuple[int, int]:
    """Where the last batch of those waiting begins, and the size of the first."""
    first, size = 0, learnt
    while first + _batch(size) <= waiting:
        first, size = first + _batch(size), min(size + _batch(size), memory)
    return first, _batch(learnt)


def _batch(learnt: int) -> int:
    """How many windows join a baseline of this length at once."""
    return min(max(10, learnt // 20), _PROBATION)
