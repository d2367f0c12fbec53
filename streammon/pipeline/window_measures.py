"""Every measure of the short window, and the dimension. Each takes all usable channels in one call."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from streammon import measures
from streammon.core.arrays import Floats, Ints, Mask, summing_kernel
from streammon.detectors.dynamics.compared_measures import NAMES
from streammon.detectors.settings import AnalysisSettings, MeasureSettings
from streammon.measures import entropy, lyapunov, slope
from streammon.measures.dimension import SlidingDimension, shortest_series
from streammon.pipeline.ring import Ring
from streammon.pipeline.window_plan import WindowPlan

DIMENSIONS = np.arange(2, 21)
DIMENSION_COLUMNS = ("correlation_dimension", *(f"correlation_dimension_m{m}" for m in DIMENSIONS))


class WindowMeasure(Protocol):
    def __call__(self, windows: Floats, usable: Mask, /) -> Floats:
        """One value for each row of `windows`, the channels marked `usable`. It must not change them."""


class MeasureContext(NamedTuple):
    """What a measure may need to know."""

    ring: Ring
    plan: WindowPlan
    settings: MeasureSettings


# A stream's measures are pickled when it moves to another worker, so no entry may return a lambda.
MEASURES: dict[str, Callable[[MeasureContext], WindowMeasure]] = {
    "incremental_slope": lambda given: SlidingSlope(given.ring, given.plan.window),
    "spectral_entropy": lambda given: partial(_spectral_entropies, given),
    "wavelet_entropy": lambda given: partial(_wavelet_entropies, given),
    "amplitude": lambda _: _amplitudes,
}


def extra_columns(settings: AnalysisSettings) -> tuple[str, ...]:
    """The measures that have no fixed place among the columns."""
    return (
        *(name for name in MEASURES if name not in NAMES),
        *settings.measures.extra,
        *settings.custom_measures,
    )


def extra_measures(given: MeasureContext) -> dict[str, WindowMeasure]:
    return {name: partial(_each_window, name, given) for name in given.settings.extra}


def _each_window(name: str, given: MeasureContext, windows: Floats, _usable: Mask) -> Floats:
    if name != "lyapunov_exponent":
        return np.array(list(map(getattr(measures, name), windows)))
    lags = {"delay": given.settings.delay, "theiler": given.settings.theiler}
    if windows.shape[1] < lyapunov.shortest_series(**lags):
        return np.full(len(windows), np.nan)
    return np.array([given.plan.rate * lyapunov.lyapunov_exponent(each, **lags) for each in windows])


def _spectral_entropies(given: MeasureContext, _windows: Floats, usable: Mask) -> Floats:
    return entropy.spectral_entropies(given.ring.spectra(given.plan.window), usable)


def _wavelet_entropies(given: MeasureContext, windows: Floats, _usable: Mask) -> Floats:
    return entropy.wavelet_entropies(windows, given.settings.wavelet)


def _amplitudes(windows: Floats, _usable: Mask) -> Floats:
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


class DimensionMeasure:
    """What it remembers only saves work, so a checkpoint holds none of it."""

    def __init__(self, channels: int, plan: WindowPlan, settings: MeasureSettings) -> None:
        lags = settings.delay, settings.theiler, plan.dimension_hop
        self._curves = SlidingDimension(channels, plan.dimension_window, DIMENSIONS, *lags)
        # Of a window's start: a shorter one does not show which radii the whole will need.
        self.shortest = max(plan.dimension_window // 2, shortest_series(DIMENSIONS[-1], *lags[:2]))

    def __call__(self, windows: Floats, channels: Ints) -> Floats:
        """A row of `DIMENSION_COLUMNS` for each channel. The first is the mean of m = 15 to 20."""
        curves = self._curves(windows, channels)
        return np.concatenate([np.add.reduce(curves[:, -6:], 1, keepdims=True) / 6, curves], axis=1)
