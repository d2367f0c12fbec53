"""The measures as they run live. A worker takes the usable channels' windows, all in one call."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from streammon.arrays import Floats, Ints, Mask
from streammon.measures import entropy, slope
from streammon.measures.dimension import SlidingDimension
from streammon.pipeline.plan import Plan
from streammon.pipeline.ring import Ring
from streammon.pipeline.settings import MeasureSettings

DIMENSIONS = np.arange(2, 21)
DIMENSION_COLUMNS = ("correlation_dimension", *(f"correlation_dimension_m{m}" for m in DIMENSIONS))


class Worker(Protocol):
    def __call__(self, windows: Floats, usable: Mask, /) -> Floats:
        """One value for each row of `windows`, which holds the channels marked `usable`."""


def short_window_workers(ring: Ring, plan: Plan, settings: MeasureSettings) -> dict[str, Worker]:
    return {
        "incremental_slope": SlidingSlope(ring, plan.window),
        "spectral_entropy": _stateless(entropy.spectral_entropies),
        "wavelet_entropy": _stateless(lambda windows: entropy.wavelet_entropies(windows, settings.wavelet)),
        "amplitude": _stateless(lambda windows: windows.std(axis=1)),
    }


def _stateless(measure: Callable[[Floats], Floats]) -> Worker:
    return lambda windows, _usable: measure(windows)


class SlidingSlope:
    """Adds the steps that enter the window and takes off those that leave: O(1) a sample."""

    def __init__(self, ring: Ring, window: int) -> None:
        self._ring = ring
        self._window = window
        self._counted_to = ring.written
        self._counts = slope.rises_and_falls(ring.latest(window))

    def __call__(self, _windows: Floats, usable: Mask) -> Floats:
        new = self._ring.written - self._counted_to
        if new < self._window // 2:
            self._counts += slope.rises_and_falls(self._ring.latest(new + 1))
            self._counts -= slope.rises_and_falls(self._ring.latest(new + 1, before=self._window - 1))
        else:
            self._counts = slope.rises_and_falls(self._ring.latest(self._window))
        self._counted_to = self._ring.written
        return slope.imbalance(self._counts[:, usable])


class DimensionWorker:
    """What it remembers only saves work, so a checkpoint holds none of it."""

    def __init__(self, channels: int, plan: Plan, settings: MeasureSettings) -> None:
        lags = settings.delay, settings.theiler, plan.dimension_hop
        self._curves = SlidingDimension(channels, plan.dimension_window, DIMENSIONS, *lags)
        self._hop = plan.dimension_hop
        self.ended_at: int | None = None  # where the last window ended in the ring, until `count_ahead`

    def __call__(self, windows: Floats, channels: Ints) -> Floats:
        """A row of `DIMENSION_COLUMNS` for each channel. The first is the mean of m = 15 to 20."""
        curves = self._curves(windows, channels)
        return np.column_stack([curves[:, -6:].mean(axis=1), curves])

    def count_ahead(self, ring: Ring) -> None:
        """Shortly before the next window, do most of its work. This changes no result.

        Streams that began together are due together, and their results would otherwise queue.
        """
        if self.ended_at is not None and 0.75 <= (fresh := ring.written - self.ended_at) / self._hop < 1:
            self.ended_at = None
            self._curves.count_ahead(ring.latest(fresh))
