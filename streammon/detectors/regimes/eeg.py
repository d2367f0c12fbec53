"""Follows the EEG by the shape of each channel's spectrum, and by how it comes in bursts."""

import numpy as np

from streammon.core.arrays import Floats, Ints
from streammon.core.saved_state import Schema
from streammon.detectors.regimes.eeg_patterns import GLANCE_S, EegPatterns
from streammon.detectors.regimes.follower import Follower, Sight
from streammon.detectors.regimes.tally import Tally
from streammon.detectors.signals.alarm import Channels
from streammon.detectors.signals.artefacts import MAINS, MOVEMENT, POP, WEAK
from streammon.detectors.signals.faults import NONE
from streammon.detectors.signals.spectra import HZ_PER_BIN
from streammon.measures.segmentation.change import Change
from streammon.measures.segmentation.frames import FrameRules, FrameSegmenter

# Slow waves, delta, theta, alpha, spindles and beta. Above them, muscle would outweigh the brain.
_BAND_EDGES = np.rint(np.array([0.5, 2, 4, 8, 11.5, 15.5, 20]) / HZ_PER_BIN).astype(np.int64)
_BURST_STEPS, _BURST_WEIGHT, _LARGEST_BURST = 3, 0.7, 3.0
_RULES = FrameRules(
    scatter=(0.57,) * 7,
    apart=4,
    shortest=14,
    parts=3,
    outlier=2.5,
    wander=0.015,
    needed=19.5,
    needed_to_return=0.53,
    nearer=0.37,
    alike=1.9,
    latest=240,
    memory=900,
)
# Where artefacts are frequent, many go unmarked. Such a channel must change more.
_UNREST_MEMORY, _UNREST_WEIGHT, _MOST_UNREST = 1500, 15.0, 0.25
# From the end of a window to the change that first shows in it.
_DELAY_S = 1.75
_GLANCE_STEPS = 10


class EegFollower(Follower):
    STATE = Schema(segmenter="_segmenter", tally="_tally", levels="_levels", unrest="_unrest", steps="_steps")

    def __init__(self, channels: Channels, rows: Ints, strictness: float, is_scalp: bool | None) -> None:
        self._rows, self._patterns = rows, EegPatterns(channels, is_scalp)
        self._segmenter = FrameSegmenter(len(rows), _RULES, strictness)
        self._tally = Tally(0, GLANCE_S, 1)
        self._levels = np.full((_BURST_STEPS, len(rows)), np.nan)
        self._unrest, self._steps = np.zeros(len(rows)), 0

    @property
    def is_ready(self) -> bool:
        return self._segmenter.is_ready

    def follow(self, seen: Sight) -> list[Change]:
        assert seen.power is not None
        rows, self._steps = self._rows, self._steps + 1
        spoilt = restless = seen.faults[rows] != NONE
        if not seen.in_seizure:  # which brings its own muscle and movement
            spoilt = spoilt | (seen.artefacts[rows] & (WEAK | POP | MOVEMENT) > 0)
            restless = restless | (seen.disturbed[rows] & (seen.artefacts[rows] != MAINS))
        self._unrest += (restless - self._unrest) / min(self._steps + 10, _UNREST_MEMORY)
        frame = self._frame(seen.power[rows])
        frame[spoilt] = np.nan
        caution = 1 + _UNREST_WEIGHT * np.minimum(self._unrest, _MOST_UNREST)
        changes = self._segmenter.add(frame, seen.time_s - _DELAY_S, caution)
        for change in changes:
            self._tally.change(change.position, change.label)
        if changes or self._steps % _GLANCE_STEPS == 0:
            traits = self._patterns.glance(seen.latest(rows, self._patterns.length))
            traits[seen.faults[rows] != NONE] = np.nan
            self._tally.add(seen.time_s, traits)
        return [change._replace(channels=tuple(rows[list(change.channels)].tolist())) for change in changes]

    def describe(self) -> str:
        return self._patterns.describe(averages) if (averages := self._tally.averages()) else ""

    def interrupt(self) -> None:
        self._tally.settle()

    def _frame(self, power: Floats) -> Floats:
        """Each band against their mean, so that gain does not count."""
        bands = np.log(np.add.reduceat(power[:, : _BAND_EDGES[-1]], _BAND_EDGES[:-1], axis=1))
        level, slot = bands.mean(axis=1), self._steps % _BURST_STEPS
        burst = _BURST_WEIGHT * np.minimum(np.abs(level - self._levels[slot]), _LARGEST_BURST)
        self._levels[slot] = level
        return np.column_stack([bands - level[:, np.newaxis], burst])
