"""One channel against its baseline.

Time is counted in steps, one for each window: a second at the usual rates.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import msgspec
import numpy as np

from streammon.core.arrays import Floats
from streammon.core.saved_state import Schema, load, save
from streammon.detectors.dynamics.ar_reference import ArReference, ArWindow
from streammon.detectors.dynamics.baseline import Baseline
from streammon.detectors.dynamics.compared_measures import AR_DISTANCE, DIMENSION, Comparison
from streammon.detectors.dynamics.scores import SMOOTHING, smooth_all, take_step

# A window joins the baseline only this much later, when it is known not to be a transition's start.
_PROBATION = 30


@dataclass(frozen=True)
class DynamicsRules:
    learning_steps: int
    memory_steps: int
    step_s: float
    window_s: Floats  # for each measure
    wanders: bool
    comparison: Comparison


class Step(msgspec.Struct, array_like=True, gc=False):
    time_s: float
    values: Floats
    ar_window: ArWindow | None


class ChannelDynamics:
    STATE = Schema(
        first=("_first", list[Step]),
        scaled="_scaled",
        on_probation=("_on_probation", list[tuple[Floats, ArWindow | None]]),
        reference=("_reference", ArReference | None),
        baseline=("_baseline", Baseline | None),
    )

    def __init__(self, rules: DynamicsRules) -> None:
        self._rules, self._comparison = rules, rules.comparison
        self._no_edges = np.full(2 * len(rules.window_s), np.nan)
        self.forget()

    def __getstate__(self) -> tuple[DynamicsRules, bytes]:
        """Pickle itself takes ten times as long over so many small arrays."""
        return self._rules, save(self)

    def __setstate__(self, state: tuple[DynamicsRules, bytes]) -> None:
        ChannelDynamics.__init__(self, state[0])
        load(self, state[1])

    def forget(self) -> None:
        """Learn from nothing."""
        self._first: list[Step] = []  # until there is a baseline
        self._scaled = np.full((SMOOTHING, len(self._rules.window_s)), np.nan)
        self._on_probation: list[tuple[Floats, ArWindow | None]] = []
        self._reference: ArReference | None = None
        self._baseline: Baseline | None = None

    def interrupt(self) -> None:
        """Forget the last seconds, and keep the baseline."""
        self._scaled[:] = np.nan
        self._on_probation.clear()

    @property
    def usual(self) -> Floats:
        """The lower edge of each measure's baseline, and then the upper."""
        return self._baseline.edges if self._baseline is not None else self._no_edges

    def observe(
        self, time_s: float, values: Floats, ar_window: ArWindow | None, is_familiar: bool
    ) -> tuple[float, float]:
        """Keep one window's measures. Return its AR distance and its score, each NaN if there is none yet."""
        distance = values[AR_DISTANCE] = self._distance(ar_window)
        if self._baseline is None:
            self._first.append(Step(time_s, values, ar_window))
            if len(self._first) >= self._rules.learning_steps:
                self._learn_first()
            else:
                self._learn_reference([ar_window])
            return distance, math.nan
        smoothed, centre, spread = np.empty(len(values)), self._baseline.centre, self._baseline.spread
        score = take_step(smoothed, self._scaled, values, self._comparison.scale, centre, spread)
        if is_familiar:
            self._admit(self._baseline, smoothed, ar_window)
        else:
            self._on_probation.clear()
        return distance, score

    def _learn_reference(self, ar_windows: Sequence[ArWindow | None]) -> None:
        if not (known := [each for each in ar_windows if each is not None]):
            return
        if self._reference is None:
            self._reference = ArReference(known, self._rules.memory_steps)
        else:
            self._reference.learn(known, len(ar_windows))

    def _distance(self, ar_window: ArWindow | None) -> float:
        return self._reference.distance(ar_window) if self._reference and ar_window else math.nan

    def _learn_first(self) -> None:
        rules, steps, self._first, self._reference = self._rules, self._first, [], None
        self._learn_reference([step.ar_window for step in steps])
        for step in steps:
            step.values[AR_DISTANCE] = self._distance(step.ar_window)
        raw = self._comparison.to_scale(np.array([step.values for step in steps]))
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


class Baselines:
    """All of a stream's channels, as one part of a checkpoint."""

    STATE = Schema(2, channels="channels", custom_measures="_custom").upgrading(
        1, lambda old: _without_episodes(old)
    )

    def __init__(self, channels: Sequence[ChannelDynamics], comparison: Comparison) -> None:
        self.channels, self._custom = list(channels), comparison.custom


def _without_episodes(old: dict[str, Any]) -> dict[str, Any]:
    kept = ("scaled", "on_probation", "reference", "baseline")
    channels = [
        {"first": [] if each["baseline"] else each["recent"], **{key: each[key] for key in kept}}
        for each in old["channels"]
    ]
    return {"channels": channels, "custom_measures": old["custom_measures"]}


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
