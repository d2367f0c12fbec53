"""The channels of a stream that are treated alike: the filtered ones, or the unfiltered."""

import math
from collections.abc import Sequence

import numpy as np

from streammon.arrays import Floats, Ints, Samples
from streammon.channels import Layout
from streammon.dynamics import surrogate_jobs
from streammon.dynamics.ar_reference import ArWindow
from streammon.dynamics.channel_dynamics import ChannelDynamics, DynamicsRules
from streammon.dynamics.compared_measures import AR_DISTANCE, DIMENSION, Comparison
from streammon.measures import autoregression as ar
from streammon.pipeline.custom_measures import CustomMeasures
from streammon.pipeline.guard import Guard
from streammon.pipeline.results import CURVE_COLUMNS, MAIN_COLUMNS, Results
from streammon.pipeline.ring import Ring
from streammon.pipeline.window_measures import (
    MEASURES,
    DimensionWorker,
    WorkerContext,
    extra_columns,
)
from streammon.pipeline.window_plan import Plan, make_plan
from streammon.saved_state import Schema
from streammon.settings import AnalysisSettings
from streammon.signals.faults import CLIPPED_SHARE, FLAT, FLAT_SECONDS, NONE, NOTHING, find_faults
from streammon.signals.filters import CausalFilter
from streammon.signals.spectrogram import SpectrogramColumn

_LEARNING_STEPS = 60
_DEVIATION = MAIN_COLUMNS.index("deviation")


def ring_capacity(plan: Plan) -> int:
    return max(2 * plan.window, plan.dimension_window, surrogate_jobs.LENGTH * surrogate_jobs.MOST_THINNING)


class ChannelGroup:
    STATE = Schema(signal="_signal", raw="_raw", filter="_filter", dimension="_dimension")

    def __init__(
        self,
        layout: Layout,
        indices: Sequence[int],
        physiological: bool,
        settings: AnalysisSettings,
        guard: Guard,
        custom: CustomMeasures | None,
    ) -> None:
        self.guard = guard
        self.indices = np.array(indices)
        self.physiological = physiological
        self.plan = plan = make_plan(layout.rate, decimate=physiological)
        self._settings = settings
        capacity = ring_capacity(plan)
        self._signal = Ring(len(indices), capacity)
        self._raw = self._filter = None
        if physiological:
            self._raw = Ring(len(indices), capacity)
            self._filter = CausalFilter(
                len(indices), layout.rate, plan.factor, settings.filter.highpass_hz, settings.filter.mains_hz
            )
        self.columns, self._custom = (*MAIN_COLUMNS, *extra_columns(settings)), custom
        self.comparison = Comparison(settings.transition.custom_measures)
        self._compared = [self.columns.index(name) for name in self.comparison.names]
        self._dimension_columns = np.append(DIMENSION, len(self.columns) + np.arange(len(CURVE_COLUMNS)))
        context = WorkerContext(self._signal, plan, settings.measures)
        self._workers = {name: make(context) for name, make in MEASURES.items()}
        self._dimension_worker = DimensionWorker(len(indices), plan, settings.measures)
        self._dimension = np.full(len(indices), np.nan)
        self._spectrogram = SpectrogramColumn(plan.rate, plan.window, physiological)
        rules = self._rules(len(layout.names), physiological)
        self.dynamics = [ChannelDynamics(layout.names[index], rules) for index in indices]

    def write(self, samples: Samples, position: int) -> Floats:
        """Return the group's samples as the measures will see them."""
        own = samples[:, self.indices]
        if self._filter is None or self._raw is None:
            filtered = own.T.astype(np.float64)
        else:
            filtered, raw = self._filter.process(own, position)
            self._raw.write(raw)
        self._signal.write(filtered)
        return filtered

    def latest(self, length: int) -> tuple[Floats, Floats]:
        """Raw and filtered."""
        return (self._raw or self._signal).latest(length), self._signal.latest(length)

    def filtered(self, rows: Ints, length: int) -> Floats:
        return self._signal.latest(length)[rows]

    @property
    def has_window(self) -> bool:
        return self._signal.written >= self.plan.window

    def dimension_is_due(self, step: int) -> bool:
        return step % self.plan.dimension_steps == 0 and self._signal.written >= self.plan.dimension_window

    def measure(
        self, time_s: float, dimension_due: bool, shed: bool, results: Results
    ) -> tuple[Floats, Ints]:
        """Each channel's values, as in a `Measurement`, and its fault."""
        values = np.full((len(self.indices), len(self.columns) + len(CURVE_COLUMNS)), np.nan)
        faults = self._faults(self.plan.window)
        usable = faults == NONE
        if dimension_due:
            if not shed:
                with self.guard("correlation_dimension"):
                    self._measure_dimensions(values)
            self._dimension = values[:, DIMENSION].copy()
        for channel in np.flatnonzero(~usable):
            self.dynamics[channel].observe_nothing(time_s)
        if usable.any():
            windows = self._signal.latest(self.plan.window)[usable]
            for name, worker in self._workers.items():
                with self.guard(name):
                    values[usable, self.columns.index(name)] = worker(windows, usable)
            if self._custom is not None:
                for name in self._settings.custom_measures:
                    values[usable, self.columns.index(name)], miss = self._custom(
                        name, windows, self.plan.rate, shed
                    )
                    results.custom_misses += [miss] if miss else []
            with self.guard("ar_distance_and_baselines"):
                self._compare(time_s, windows, np.flatnonzero(usable), values)
        return values, faults

    def count_ahead(self) -> None:
        with self.guard("correlation_dimension"):
            self._dimension_worker.count_ahead(self._signal)

    def spectra(self) -> Floats:
        return self._spectrogram.decibels(self._signal.latest(self.plan.window))

    def job(self, channel: int, length: int) -> tuple[Floats, int] | None:
        """The latest samples of the stream's `channel` and their fault; None until there are enough."""
        length = min(length, self._signal.written // surrogate_jobs.LENGTH * surrogate_jobs.LENGTH)
        if not length or channel not in self.indices:
            return None
        row = int(np.searchsorted(self.indices, channel))
        one = slice(row, row + 1)
        return self._signal.latest(length, channels=one)[0], int(self._faults(length, one)[0])

    def _measure_dimensions(self, values: Floats) -> None:
        windows = self._signal.latest(self.plan.dimension_window)
        self._dimension_worker.ended_at = self._signal.written
        if len(usable := np.flatnonzero(self._faults(self.plan.dimension_window) == NONE)):
            values[np.ix_(usable, self._dimension_columns)] = self._dimension_worker(windows[usable], usable)

    def _compare(self, time_s: float, windows: Floats, channels: Ints, values: Floats) -> None:
        moments = ar.lagged_moments(windows, self._settings.measures.ar_order)
        own_variances = ar.residual_variance(ar.fit(moments), moments)
        for channel, mean, covariance, own_variance in zip(channels, *moments, own_variances, strict=True):
            compared = values[channel, self._compared]
            compared[DIMENSION] = self._dimension[channel]
            values[channel, AR_DISTANCE], values[channel, _DEVIATION] = self.dynamics[channel].observe(
                time_s, compared, ArWindow(ar.Moments(mean, covariance), own_variance)
            )

    def _faults(self, length: int, channels: slice = slice(None)) -> Ints:
        raw = (self._raw or self._signal).latest(length, channels=channels)
        # Any series may rest or take few values; only a body's signal never does.
        if self._filter is None:
            return find_faults(raw, length, 1.0)
        flat_run = max(round(FLAT_SECONDS * self.plan.rate), 32)
        faults = find_faults(raw, flat_run, CLIPPED_SHARE)
        # A change too small for the filters' precision leaves nothing to measure either.
        faults[np.ptp(self._signal.latest(length, channels=channels), axis=1) < NOTHING] = FLAT
        return faults

    def _rules(self, stream_channels: int, physiological: bool) -> DynamicsRules:
        plan, transition = self.plan, self._settings.transition
        window_s = np.full(len(self._compared), plan.window / plan.rate)
        window_s[DIMENSION] = plan.dimension_window / plan.rate
        return DynamicsRules(
            # More channels are more chances of a false alert.
            threshold=transition.threshold + 0.4 * math.log(stream_channels),
            learning_steps=_LEARNING_STEPS + 1 - math.ceil(window_s[0] / plan.step_s),
            memory_steps=transition.baseline_s,
            settle_steps=transition.settle_s,
            step_s=plan.step_s,
            window_s=window_s,
            wanders=physiological,
            comparison=self.comparison,
        )
