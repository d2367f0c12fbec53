"""Rates, window lengths and steps, derived from a stream's sampling rate."""

import math
from typing import NamedTuple

from streammon.core.channels import Layout
from streammon.detectors.settings import MeasureSettings

_WORKING_RATE = 256
_FEWEST_SAMPLES, _MOST_FOR_THE_DIMENSION = 64, 8192


class WindowPlan(NamedTuple):
    factor: int  # of decimation
    rate: float  # after decimation
    step_s: float  # between results; the monitor's own is whole
    window: int  # samples, for every measure but the dimension
    dimension_window: int
    dimension_steps: int

    @property
    def window_s(self) -> float:
        return self.window / self.rate

    @property
    def dimension_hop(self) -> int:
        return round(self.dimension_steps * self.step_s * self.rate)


def step_s(layout: Layout) -> int:
    """A stream's filtered channels set its pace, if it has any."""
    return round(make_plan(layout.rate, decimate=set(layout.kinds) != {"other"}).step_s)


def make_plan(source_rate: float, decimate: bool) -> WindowPlan:
    factor = max(1, round(source_rate / _WORKING_RATE)) if decimate else 1
    rate = source_rate / factor
    # About 4 s, as a power of two for the transforms; at high rates, just enough to leave no sample out.
    about_4_s = min(max(2 ** round(math.log2(4 * rate)), 256), 4096)
    window = max(about_4_s, 2 ** math.ceil(math.log2(rate)))
    step_s = max(1, round(window / rate / 5))
    # With fewer samples the estimate is mostly noise; with more, its cost grows with their square.
    dimension_window = min(max(round(16 * rate), 2048), 4096)
    dimension_steps = max(1, round(dimension_window / 8 / rate / step_s))
    return WindowPlan(factor, rate, step_s, window, dimension_window, dimension_steps)


def own_plan(settings: MeasureSettings, source_rate: float, decimate: bool) -> WindowPlan:
    """With the researcher's choices. A stream that was brought to their rate is not decimated."""
    usual = make_plan(source_rate, decimate and not settings.rate_hz)
    rate, window, dimension_window = usual.rate, usual.window, usual.dimension_window
    if settings.window_s:
        window = max(round(settings.window_s * rate), _FEWEST_SAMPLES, 4 * settings.ar_order)
        dimension_window = min(window, _MOST_FOR_THE_DIMENSION)
    step_s = max(settings.step_s or usual.step_s, 1 / rate)
    dimension_steps = max(1, round(dimension_window / 8 / rate / step_s))
    return WindowPlan(usual.factor, rate, step_s, window, dimension_window, dimension_steps)
