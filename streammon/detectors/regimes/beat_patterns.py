"""The heart's rhythms that a few beats show, such as a ventricular run or bigeminy.

Each pattern predicts the next beat. Its evidence is the sum of the log likelihood ratios against the present
pattern, as in a CUSUM test, so that one odd beat neither begins nor ends an episode.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streammon.core.arrays import Floats
from streammon.core.saved_state import Schema
from streammon.detectors.ecg.beat_types import UNKNOWN, VENTRICULAR
from streammon.detectors.ecg.beats import Beat

NONE, BIGEMINY, TRIGEMINY, VENTRICULAR_RUN, SUPRAVENTRICULAR_RUN, FIBRILLATION, PAUSE = range(7)
_ARRESTS = FIBRILLATION, PAUSE
# The evidence for each pattern that beats can show. Where ectopy is rare, a run of three is enough.
_NEEDED = np.array([6.0, 14.0, 11.0, 5.8, 15.0])
# To leave an episode needs more the longer it has lasted, and more again if its beats cannot be trusted.
_MORE_A_STEP, _MOST_MORE, _MORE_AFTER_ARREST = 0.15, 10.0, 14.0
_MISFITS, _MISFITS_IN_A_RUN, _BEATS_IN_ARREST = 0.05, 0.1, 0.3  # chances
_MEMORY, _SHARES = 100, (0.05, 0.5)  # of the ventricular and the early beats outside episodes
_CLEAR, _FAST_S, _EARLY, _LONGEST_S = 0.75, 0.6, 0.72, 2.5
_SHORTEST_RUN, _STEPS_OF_FIBRILLATION, _STEPS_OF_PAUSE = 3, 2, 4


class Rhythms(NamedTuple):
    """The heart model's chances."""

    ventricular: float
    fibrillation: float
    atrial_fibrillation: float


class BeatPatterns:
    STATE = Schema(
        pattern="pattern",
        since_s="since_s",
        steps="_steps",
        evidence="_evidence",
        starts_s="_starts_s",
        ventricular_share="_ventricular_share",
        early_share="_early_share",
        usual_s="_usual_s",
        last_s="_last_s",
        since_ventricular="_since_ventricular",
        in_a_row="_in_a_row",
        fibrillating_steps="_fibrillating_steps",
        silent_steps="_silent_steps",
    )

    def __init__(self, strictness: float) -> None:
        self.pattern, self.since_s, self._steps = NONE, 0.0, 0
        self._needed = strictness * _NEEDED
        self._evidence, self._starts_s = np.zeros(len(_NEEDED)), np.zeros(len(_NEEDED))
        self._ventricular_share = self._early_share = _SHARES[0]
        self._usual_s = self._last_s = math.nan  # the interval, and the time of the last beat
        self._since_ventricular = _MEMORY  # beats
        self._in_a_row = 0  # ventricular beats
        self._fibrillating_steps = self._silent_steps = 0

    def follow(self, beats: Sequence[Beat], rhythms: Rhythms, time_s: float) -> None:
        self._steps += 1
        self._fibrillating_steps = self._fibrillating_steps + 1 if rhythms.fibrillation > 0.5 else 0
        self._silent_steps = 0 if beats or rhythms.ventricular > 0.5 else self._silent_steps + 1
        for beat in beats:
            interval_s = math.nan if beat.over_gap else beat.time_s - self._last_s
            self._in_a_row = self._in_a_row + 1 if beat.type == VENTRICULAR else 0
            if beat.chance >= _CLEAR and beat.type != UNKNOWN:
                self._weigh(beat, interval_s)
            self._last_s = beat.time_s
            self._since_ventricular = 0 if beat.type == VENTRICULAR else self._since_ventricular + 1
        if self._fibrillating_steps >= _STEPS_OF_FIBRILLATION:
            self._begin(FIBRILLATION, time_s - self._fibrillating_steps - 1)
        elif self._silent_steps >= _STEPS_OF_PAUSE:
            self._begin(PAUSE, time_s - self._silent_steps - 1)

    def interrupt(self) -> None:
        self._last_s, self._silent_steps = math.nan, 0

    def _weigh(self, beat: Beat, interval_s: float) -> None:
        is_ventricular = beat.type == VENTRICULAR
        fits = _log_likelihoods(
            self._chances_of_ventricular(is_ventricular and interval_s > _FAST_S), is_ventricular
        )
        if not is_ventricular and self._since_ventricular and interval_s < _LONGEST_S:
            is_early = interval_s < min(_EARLY * self._usual_s, _FAST_S)
            fits += _log_likelihoods([self._early_share] * 4 + [1 - _MISFITS_IN_A_RUN], is_early)
            if self.pattern != SUPRAVENTRICULAR_RUN:
                self._early_share = _learnt(self._early_share, is_early)
                usual_s = self._usual_s if self._usual_s > 0 else interval_s
                self._usual_s = usual_s + (interval_s - usual_s) / (_MEMORY if is_early else _MEMORY / 10)
        if self.pattern == NONE:
            self._ventricular_share = _learnt(self._ventricular_share, is_ventricular)

        present = math.log(_BEATS_IN_ARREST) if self.pattern in _ARRESTS else fits[self.pattern]
        self._starts_s[self._evidence == 0] = beat.time_s - min(0.5, interval_s / 2)
        self._evidence = np.maximum(self._evidence + fits - present, 0)
        more = min(_MORE_A_STEP * self._steps, _MOST_MORE) * (self.pattern != NONE)
        more += _MORE_AFTER_ARREST * (self.pattern in _ARRESTS)
        excess = self._evidence - self._needed - more
        excess[VENTRICULAR_RUN] *= self._in_a_row >= _SHORTEST_RUN  # pair after pair is none
        if excess[best := int(excess.argmax())] > 0 and not self._fibrillating_steps:
            self._begin(best, float(self._starts_s[best]))

    def _chances_of_ventricular(self, is_slow: bool) -> list[float]:
        """For the next beat, under each pattern."""
        since, usual = self._since_ventricular, self._ventricular_share
        bigeminy, trigeminy = (1 - _MISFITS if since >= between else _MISFITS for between in (1, 2))
        # Slow wide beats are as often a change of conduction or of the electrodes.
        is_slow &= since == 0 and self.pattern not in (VENTRICULAR_RUN, *_ARRESTS)
        return [usual, bigeminy, trigeminy, usual if is_slow else 1 - _MISFITS_IN_A_RUN, usual]

    def _begin(self, pattern: int, start_s: float) -> None:
        self._evidence[:] = 0
        self._usual_s = math.nan if pattern in _ARRESTS else self._usual_s
        if pattern != self.pattern:
            self.pattern, self.since_s, self._steps = pattern, start_s, 0


def _log_likelihoods(chances: list[float], happened: bool) -> Floats:
    return np.log(chances if happened else 1 - np.array(chances))


def _learnt(share: float, happened: bool) -> float:
    return min(max(share + (happened - share) / _MEMORY, _SHARES[0]), _SHARES[1])
