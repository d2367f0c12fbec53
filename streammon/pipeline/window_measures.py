"""Every measure of the short window, and the dimension. A worker takes all usable channels in one call."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from streammon.core.arrays import Floats, Ints, Mask, summing_kernel
from streammon.core.turns import turns
from streammon.detectors.dynamics.compared_measures import NAMES
from streammon.detectors.settings import AnalysisSettings, MeasureSettings
from streammon.measures import entropy, slope
from streammon.measures.dimension import SlidingDimension
from streammon.pipeline.ring import Ring
from streammon.pipeline.window_plan import WindowPlan

DIMENSIONS = np.arange(2, 21)
DIMENSION_COLUMNS = ("correlation_dimension", *(f"correlation_dimension_m{m}" for m in DIMENSIONS))


class WindowMeasure(Protocol):
    def __call__(self, windows: Floats, usable: Mask, /) -> Floats:
        """One value for each row of `windows`, the channels marked `usable`. It must not change them."""


class MeasureContext(NamedTuple):
    """What a worker may need to know."""

    ring: Ring
    plan: WindowPlan
    settings: MeasureSettings


MEASURES: dict[str, Callable[[MeasureContext], WindowMeasure]] = {
    "incremental_slope": lambda given: SlidingSlope(given.ring, given.plan.window),
    "spectral_entropy": lambda given: (
        lambda _windows, usable: entropy.spectral_entropies(given.ring.spectra(given.plan.window), usable)
    ),
    "wavelet_entropy": lambda given: (
        lambda windows, _usable: entropy.wavelet_entropies(windows, given.settings.wavelet)
    ),
    "amplitude": lambda _: _amplitudes,
}


def extra_columns(settings: AnalysisSettings) -> tuple[str, ...]:
    """The measures that have no fixed place among the columns."""
    return (*(name for name in MEASURES if name not in NAMES), *settings.custom_measures)


def _amplitudes(windows: Floats, _usable: Mask) -> Floats:
    """A lambda would take a copy of the kernel to another Ray actor, to be compiled anew."""
    return _standard_deviations(windows)


@summing_kernel
def _standard_deviations(windows: Floats) -> Floats:
    found, length = np.empty(len(windows)), windows.shape[1]
    for row in range(len(windows)):
        mean = squares = 0.0
        for i in range(length):
            mean += windows[row, i]
        for i in range(length):
            squares += (windows[row, i] - mean / length) ** 2
        found[row] = np.sqrt(squares / length)
    return found


class SlidingSlope:
    """Adds the steps that enter the window and takes off those that leave: O(1) a sample."""

    def __init__(self, ring: Ring, window: int) -> None:
        self._ring = ring
        self._window = window
        self._counted_to = -window
        self._counts = np.zeros((2, 0), np.int64)

    def __call__(self, _windows: Floats, usable: Mask) -> Floats:
        new = self._ring.written - self._counted_to
        if new < self._window // 2:
            self._counts += slope.rises_and_falls(self._ring.latest(new + 1))
            self._counts -= slope.rises_and_falls(self._ring.latest(new + 1, before=self._window - 1))
        else:
            self._counts = slope.rises_and_falls(self._ring.latest(self._window))
        self._counted_to = self._ring.written
        return slope.imbalance(self._counts[:, usable])


# In hops: counting ahead begins once the last windows' results are out. Small parts cost too much.
_AHEAD_FROM, _LEAST_AHEAD = 0.65, 0.18


class DimensionMeasure:
    """What it remembers only saves work, so a checkpoint holds none of it."""

    def __init__(self, channels: int, plan: WindowPlan, settings: MeasureSettings) -> None:
        lags = settings.delay, settings.theiler, plan.dimension_hop
        self._curves = SlidingDimension(channels, plan.dimension_window, DIMENSIONS, *lags)
        self._length, self._hop = plan.dimension_window, plan.dimension_hop
        self.due_at: int | None = None  # where in the ring a window last ended, or would have
        self._counted_to = 0  # in the ring, when counting ahead

    def __call__(self, windows: Floats, channels: Ints) -> Floats:
        """A row of `DIMENSION_COLUMNS` for each channel. The first is the mean of m = 15 to 20."""
        curves = self._curves(windows, channels)
        return np.concatenate([np.add.reduce(curves[:, -6:], 1, keepdims=True) / 6, curves], axis=1)

    def count_ahead(self, ring: Ring, unbroken_from: int, results_wait: bool) -> None:
        """Before the next window, do most of its work. This changes no result.

        Streams that began together are due together, and their results would otherwise queue. A first window
        costs four times as much as later ones, so it is counted ahead even while other `results_wait`.
        """
        if self.due_at is None:
            return
        is_first = self.due_at < unbroken_from + self._length
        hops = -((self.due_at - unbroken_from - self._length) // self._hop) if is_first else 1
        to_come = self.due_at + hops * self._hop - ring.written
        if results_wait and not is_first:
            return
        span = min(self._hop, self._length)
        with turns.given_up():
            if is_first and 0 < to_come < self._length:
                self._curves.begin_ahead(ring.latest(self._length - to_come))
            elif 0 < to_come <= _AHEAD_FROM * span and ring.written - self._counted_to >= _LEAST_AHEAD * span:
                is_middle = self._counted_to > self.due_at and to_come > _LEAST_AHEAD * span
                self._counted_to = ring.written
                self._curves.count_ahead(ring.latest(self._length - to_come), fit=not is_middle)
