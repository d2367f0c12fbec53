"""Leads on a coarse converter, where a heart that stops leaves a flat line, as a lost electrode does."""

import numpy as np

from streammon.core.arrays import Floats, Ints, Mask
from streammon.core.saved_state import Schema
from streammon.detectors.signals.faults import CLIPPED, FLAT, NONE

_REPEATS, _PACE = 0.4, 0.2  # the share of samples that equal the one before, while the heart beats
_JUMP = 0.5  # of a beat's height


class CoarseLeads:
    STATE = Schema(repeats="_repeats", levels="_levels")

    def __init__(self, leads: int) -> None:
        self._repeats, self._levels = np.zeros(leads), np.zeros(leads)

    def learn(self, raw: Floats, beating: Mask) -> None:
        """From the last second."""
        beating = beating & np.isfinite(raw).all(axis=1)
        self._repeats[beating] += _PACE * ((np.diff(raw) == 0).mean(axis=1) - self._repeats)[beating]
        self._levels[beating] = np.median(raw[beating], axis=1)

    def faults(self, faults: Ints, raw: Floats, heights: Floats) -> Ints:
        """Without those of a lead that went quiet at its own level. An electrode comes off with a jump."""
        is_level = (np.abs(raw - self._levels[:, np.newaxis]) < _JUMP * heights[:, np.newaxis]).mean(
            axis=1
        ) > 0.5
        return np.where(
            ((faults == FLAT) | (faults == CLIPPED)) & (self._repeats > _REPEATS) & is_level, NONE, faults
        )
