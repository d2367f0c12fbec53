"""The channels of a stream that are treated alike: the filtered ones, or the unfiltered."""

import math
from collections.abc import Sequence

import numpy as np

from streammon.core.arrays import Floats, Ints, Mask, Samples
from streammon.core.channels import Layout
from streammon.core.saved_state import Schema
from streammon.detectors.dynamics import surrogate_jobs
from streammon.detectors.dynamics.ar_reference import ArWindow
from streammon.detectors.dynamics.channel_dynamics import ChannelDynamics, DynamicsRules
from streammon.detectors.dynamics.compared_measures import AR_DISTANCE, DIMENSION, Comparison
from streammon.detectors.settings import AnalysisSettings
from streammon.detectors.signals import gaps
from streammon.detectors.signals.faults import CLIPPED_SHARE, FLAT_SECONDS, MISSING, NONE, find_faults
from streammon.detectors.signals.filters import CausalFilter
from streammon.detectors.signals.spectrogram import SpectrogramColumn
from streammon.pipeline.ar_windows import ar_windows
from streammon.pipeline.custom_measures import CustomMeasures
from streammon.pipeline.guard import Guard
from streammon.pipeline.results import CURVE_COLUMNS, MAIN_COLUMNS, Results
from streammon.pipeline.ring import Ring
from streammon.pipeline.window_measures import (
    MEASURES,
    DimensionMeasure,
    MeasureContext,
    WindowMeasure,
    extra_columns,
    extra_measures,
)
from streammon.pipeline.window_plan import WindowPlan

_LEARNING_STEPS = 60
# Where more of a window is bridged, they would be biased.
_NEED_WHOLE_WINDOW, _NEARLY_WHOLE = ("spectral_entropy", "wavelet_entropy"), 0.06
_DEVIATION = MAIN_COLUMNS.index("deviation")


def ring_capacity(plan: WindowPlan) -> int:
    return max(2 * plan.window, plan.dimension_window, surrogate_jobs.LENGTH * surrogate_jobs.MOST_THINNING)


class ChannelGroup:
    STATE = Schema(signal="_signal", raw="_raw", filter="_filter", dimension="_dimension").adding(
        unbroken_from="_unbroken_from"
    )

    def __init__(
        self,
        layout: Layout,
        indices: Sequence[int],
        physiological: bool,
        plan: WindowPlan,
        settings: AnalysisSettings,
        guard: Guard,
        custom: CustomMeasures | None,
    ) -> None:
        self.guard = guard
        self.indices = np.array(indices)
        self.physiological = physiological
        self.plan = plan
        self._settings = settings
        capacity = ring_capacity(plan)
        self._signal = Ring(len(indices), capacity, is_raw=not physiological)
        self._raw = self._filter = None
        if physiological:
            self._raw = Ring(len(indices), capacity, is_raw=True)
            self._filter = CausalFilter(
                len(indices), layout.rate, plan.factor, settings.filter.highpass_hz, settings.filter.mains_hz
            )
        self.columns, self._custom = (*MAIN_COLUMNS, *extra_columns(settings)), custom
        self.comparison = Comparison(settings.transition.custom_measures)
        self._compared = np.array([self.columns.index(name) for name in self.comparison.names])
        self._dimension_columns = np.append(DIMENSION, len(self.columns) + np.arange(len(CURVE_COLUMNS)))
        self._measures = self._new_measures()
        self._dimension_measure = DimensionMeasure(len(indices), plan, settings.measures)
        self._dimension = np.full(len(indices), np.nan)
        self._spectrogram = SpectrogramColumn(plan.rate, plan.window, physiological)
        self._unbroken_from = 0  # in the ring: where the sender last started again
        rules = self._rules(physiological)
        self.dynamics = [ChannelDynamics(rules) for _ in indices]

    def splice(self) -> None:
        """The next sample does not follow on from the last. Only the short windows may hold both."""
        self._unbroken_from = self._signal.written
        self._dimension[:] = np.nan
        self._dimension_measure = DimensionMeasure(len(self.indices), self.plan, self._settings.measures)
        if self._filter is not None:
            self._filter.start_again()

    def clear(self) -> None:
        """Much time has passed, and no window may reach back over it."""
        self.splice()
        for ring in filter(None, (self._signal, self._raw)):
            ring.clear()
        self._measures = self._new_measures()

    def write(self, samples: Samples, position: int) -> None:
        own = samples if len(self.indices) == samples.shape[1] else samples.take(self.indices, axis=1)
        if self._filter is None or self._raw is None:
            filtered = own.T.astype(np.float64)
        else:
            filtered, raw = self._filter.process(own, position)
            self._raw.write(raw)
        self._signal.write(filtered)

    def end_step(self) -> None:
        for ring in filter(None, (self._signal, self._raw)):
            ring.forget_windows()

    def latest(self, length: int) -> tuple[Floats, Floats]:
        """Raw and filtered, with their gaps bridged."""
        return (self._raw or self._signal).bridged(length), self._signal.bridged(length)

    def filtered(self, rows: Ints, length: int) -> Floats:
        """With NaN in the gaps. Others may be given the same array."""
        windows = self._signal.window(length)
        return windows if len(rows) == len(windows) else windows[rows]

    @property
    def has_window(self) -> bool:
        return self._signal.written >= self.plan.window

    def dimension_is_due(self, step: int) -> bool:
        return (
            step % self.plan.dimension_steps == 0
            and self._dimension_measure.shortest <= self.plan.dimension_window
            and self._signal.written - self._unbroken_from >= self.plan.dimension_window
        )

    def begin_first_dimension(self, step: int) -> None:
        """Count the pairs of a first window while it fills. This changes no result.

        It costs four times as much as a later one, and after a restart every bed's is due at once.
        """
        length, hop = self.plan.dimension_window, self.plan.dimension_hop
        missing = length - (self._signal.written - self._unbroken_from)
        start = length - math.ceil(missing / hop) * hop
        if step % self.plan.dimension_steps == 0 and self._dimension_measure.shortest <= start < length:
            with self.guard("correlation_dimension"):
                self._dimensions(start)

    def faults(self) -> tuple[Ints, Mask]:
        """For each channel, the fault of its latest window, and whether a gap in it is bridged."""
        faults = self._faults(self._signal.window(self.plan.window), bridging=True)
        if not self._signal.may_have_gaps(self.plan.window):
            return faults, np.zeros(len(faults), np.bool_)
        return faults, np.isnan(self._signal.window(self.plan.window)).any(axis=1) & (faults != MISSING)

    def measure(
        self, values: Floats, usable: Mask, dimension_due: bool, shed: bool, results: Results
    ) -> None:
        """Fill in the measures of `values`, which has the columns of a `Measurement`."""
        if dimension_due:
            if not shed:
                with self.guard("correlation_dimension"):
                    values[:, self._dimension_columns] = self._dimensions(self.plan.dimension_window)
            self._dimension = values[:, DIMENSION].copy()
        if not usable.any():
            return
        with_gaps, windows = self._signal.window(self.plan.window), self._signal.bridged(self.plan.window)
        windows = windows if usable.all() else windows[usable]
        for name, measure in self._measures.items():
            with self.guard(name):
                values[usable, self.columns.index(name)] = measure(windows, usable)
        if self._custom is not None:
            for name in self._settings.custom_measures:
                values[usable, self.columns.index(name)], miss = self._custom(
                    name, windows.copy(), self.plan.rate, shed
                )
                results.custom_misses += [miss] if miss else []
        if self._signal.may_have_gaps(self.plan.window):
            lost = gaps.missing_shares(with_gaps)
            bridged = usable & (lost > 0)
            values[bridged, self.columns.index("amplitude")] = np.nanstd(with_gaps[bridged], axis=1)
            for name in _NEED_WHOLE_WINDOW:
                values[lost > _NEARLY_WHOLE, self.columns.index(name)] = np.nan

    def compare(self, time_s: float, values: Floats, usable: Mask, is_familiar: bool) -> None:
        """Fill in the AR distance and the deviation. Only a familiar regime joins the baseline."""
        channels = usable.nonzero()[0]
        if not len(channels):
            return
        compared = values.take(self._compared, axis=1)
        compared[:, DIMENSION] = self._dimension
        found = [
            self.dynamics[k].observe(time_s, compared[k], window, is_familiar)
            for k, window in zip(channels.tolist(), self.ar_windows(channels), strict=True)
        ]
        values[channels, AR_DISTANCE], values[channels, _DEVIATION] = zip(*found, strict=True)

    def ar_windows(self, channels: Ints) -> list[ArWindow | None]:
        return ar_windows(self._signal, self._raw, channels, self.plan, self._settings.measures.ar_order)

    def spectra(self) -> Floats:
        return self._spectrogram.decibels(self._signal.spectra(self.plan.window))

    def job(self, channel: int, longest: int) -> tuple[Floats, int] | None:
        """The latest samples of the stream's `channel` and their fault; None until there are enough."""
        length = min(longest, self._signal.written - self._unbroken_from)
        length -= length % surrogate_jobs.LENGTH
        if not length or channel not in self.indices:
            return None
        row = int(np.searchsorted(self.indices, channel))
        one = slice(row, row + 1)
        samples = self._signal.latest(length, channels=one)
        return samples[0], int(self._faults(samples, one)[0])

    def _dimensions(self, length: int) -> Floats:
        """For each channel, a row of `DIMENSION_COLUMNS`."""
        windows = self._signal.latest(length)
        found = np.full((len(self.indices), len(self._dimension_columns)), np.nan)
        if (usable := self._faults(windows) == NONE).any():
            channels = usable.nonzero()[0]
            found[channels] = self._dimension_measure(windows if usable.all() else windows[usable], channels)
        return found

    def _faults(self, filtered: Floats, channels: slice = slice(None), bridging: bool = False) -> Ints:
        """Of the latest samples, which are `filtered`."""
        ring, length = self._raw or self._signal, filtered.shape[1]
        if self._raw is None:  # any series may rest or take few values; only a body's signal never does
            faults = find_faults(raw := filtered, filtered, length, 1.0)
        else:
            raw = ring.latest(length, channels=channels)
            faults = find_faults(raw, filtered, max(round(FLAT_SECONDS * self.plan.rate), 32), CLIPPED_SHARE)
        if ring.may_have_gaps(length) and (missing := np.isnan(raw)).any():
            faults[~gaps.can_bridge(missing, self.plan.rate) if bridging else missing.any(axis=1)] = MISSING
        return faults

    def _new_measures(self) -> dict[str, WindowMeasure]:
        context = MeasureContext(self._signal, self.plan, self._settings.measures)
        return {name: make(context) for name, make in MEASURES.items()} | extra_measures(context)

    def _rules(self, physiological: bool) -> DynamicsRules:
        plan, transition = self.plan, self._settings.transition
        window_s = np.full(len(self._compared), plan.window / plan.rate)
        window_s[DIMENSION] = plan.dimension_window / plan.rate
        return DynamicsRules(
            learning_steps=_LEARNING_STEPS + 1 - math.ceil(window_s[0] / plan.step_s),
            memory_steps=transition.baseline_s,
            step_s=plan.step_s,
            window_s=window_s,
            wanders=physiological,
            comparison=self.comparison,
        )
