"""The channels of a stream that are treated alike: the filtered ones, or the unfiltered."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from streammon.arrays import Floats, Ints, Mask, Samples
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
    Worker,
    WorkerContext,
    extra_columns,
)
from streammon.pipeline.window_plan import Plan, make_plan
from streammon.saved_state import Schema
from streammon.settings import AnalysisSettings
from streammon.signals import gaps
from streammon.signals.faults import (
    CLIPPED_SHARE,
    FLAT,
    FLAT_SECONDS,
    MISSING,
    NONE,
    find_faults,
    is_constant,
)
from streammon.signals.filters import CausalFilter
from streammon.signals.spectrogram import SpectrogramColumn

_LEARNING_STEPS = 60
# Where more of a window is bridged, they would be biased.
_NEED_WHOLE_WINDOW, _NEARLY_WHOLE = ("spectral_entropy", "wavelet_entropy"), 0.06
# The filters ring this long after a gap. That is faint, but it biases the AR model of a signal with an
# empty band, such as a sharply low-passed one: a signal of which the model leaves less than this share.
_RINGING_S, _LEAST_UNPREDICTABLE = 2.0, 0.01
_DEVIATION = MAIN_COLUMNS.index("deviation")


def ring_capacity(plan: Plan) -> int:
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
        self._signal = Ring(len(indices), capacity, is_raw=not physiological)
        self._raw = self._filter = None
        if physiological:
            self._raw = Ring(len(indices), capacity, is_raw=True)
            self._filter = CausalFilter(
                len(indices), layout.rate, plan.factor, settings.filter.highpass_hz, settings.filter.mains_hz
            )
        self.columns, self._custom = (*MAIN_COLUMNS, *extra_columns(settings)), custom
        self.comparison = Comparison(settings.transition.custom_measures)
        self._compared = [self.columns.index(name) for name in self.comparison.names]
        self._dimension_columns = np.append(DIMENSION, len(self.columns) + np.arange(len(CURVE_COLUMNS)))
        self._workers = self._new_workers()
        self._dimension_worker = DimensionWorker(len(indices), plan, settings.measures)
        self._dimension = np.full(len(indices), np.nan)
        self.dimensions_ahead: deque[Floats] = deque()  # the next ones, if another group has found them
        self._spectrogram = SpectrogramColumn(plan.rate, plan.window, physiological)
        self._unbroken_from = 0  # in the ring: where the sender last started again
        rules = self._rules(len(layout.names), physiological)
        self.dynamics = [ChannelDynamics(layout.names[index], rules) for index in indices]

    def splice(self) -> None:
        """The next sample does not follow on from the last. Only the short windows may hold both."""
        self._unbroken_from = self._signal.written
        self._dimension[:] = np.nan
        if self._filter is not None:
            self._filter.start_again()

    def clear(self) -> None:
        """Much time has passed, and no window may reach back over it."""
        self.splice()
        for ring in filter(None, (self._signal, self._raw)):
            ring.clear()
        self._workers = self._new_workers()

    def write(self, samples: Samples, position: int) -> None:
        own = samples[:, self.indices]
        if self._filter is None or self._raw is None:
            filtered = own.T.astype(np.float64)
        else:
            filtered, raw = self._filter.process(own, position)
            self._raw.write(raw)
        self._signal.write(filtered)

    def latest(self, length: int) -> tuple[Floats, Floats]:
        """Raw and filtered, with their gaps bridged."""
        return gaps.bridged((self._raw or self._signal).latest(length)), gaps.bridged(
            self._signal.latest(length)
        )

    def filtered(self, rows: Ints, length: int) -> Floats:
        """With NaN in the gaps."""
        windows = self._signal.latest(length)
        return windows if len(rows) == len(windows) else windows[rows]

    @property
    def has_window(self) -> bool:
        return self._signal.written >= self.plan.window

    def dimension_is_due(self, step: int) -> bool:
        return (
            step % self.plan.dimension_steps == 0
            and self._signal.written - self._unbroken_from >= self.plan.dimension_window
        )

    def faults(self) -> tuple[Ints, Mask]:
        """For each channel, the fault of its latest window, and whether a gap in it is bridged."""
        faults = self._faults(self.plan.window, bridging=True)
        return faults, np.isnan(self._signal.latest(self.plan.window)).any(axis=1) & (faults != MISSING)

    def measure(
        self, values: Floats, usable: Mask, dimension_due: bool, shed: bool, results: Results
    ) -> None:
        """Fill in the measures of `values`, which has the columns of a `Measurement`."""
        if dimension_due:
            if not shed:
                with self.guard("correlation_dimension"):
                    ahead = self.dimensions_ahead
                    values[:, self._dimension_columns] = ahead.popleft() if ahead else self.dimensions()
            self._dimension = values[:, DIMENSION].copy()
        if not usable.any():
            return
        with_gaps = self._signal.latest(self.plan.window)
        windows, lost = gaps.bridged(with_gaps[usable]), gaps.missing_shares(with_gaps)
        for name, worker in self._workers.items():
            with self.guard(name):
                values[usable, self.columns.index(name)] = worker(windows, usable)
        if self._custom is not None:
            for name in self._settings.custom_measures:
                values[usable, self.columns.index(name)], miss = self._custom(
                    name, windows, self.plan.rate, shed
                )
                results.custom_misses += [miss] if miss else []
        if (bridged := usable & (lost > 0)).any():
            values[bridged, self.columns.index("amplitude")] = np.nanstd(with_gaps[bridged], axis=1)
            for name in _NEED_WHOLE_WINDOW:
                values[lost > _NEARLY_WHOLE, self.columns.index(name)] = np.nan

    def compare(self, time_s: float, values: Floats, usable: Mask, disturbed: Mask, in_seizure: bool) -> None:
        """Fill in the AR distance and the deviation. An artefact explains a `disturbed` channel's change."""
        for channel in np.flatnonzero(~usable):
            self.dynamics[channel].observe_nothing(time_s)
        if usable.any():
            with self.guard("ar_distance_and_baselines"):
                self._compare(
                    time_s,
                    self._signal.latest(self.plan.window),
                    np.flatnonzero(usable),
                    values,
                    disturbed,
                    in_seizure,
                )

    def count_ahead(self) -> None:
        with self.guard("correlation_dimension"):
            self._dimension_worker.count_ahead(self._signal)

    def spectra(self) -> Floats:
        return self._spectrogram.decibels(gaps.bridged(self._signal.latest(self.plan.window)))

    def job(self, channel: int, length: int) -> tuple[Floats, int] | None:
        """The latest samples of the stream's `channel` and their fault; None until there are enough."""
        length = min(
            length,
            (self._signal.written - self._unbroken_from) // surrogate_jobs.LENGTH * surrogate_jobs.LENGTH,
        )
        if not length or channel not in self.indices:
            return None
        row = int(np.searchsorted(self.indices, channel))
        one = slice(row, row + 1)
        return self._signal.latest(length, channels=one)[0], int(self._faults(length, one)[0])

    def dimensions(self) -> Floats:
        """For each channel, a row of `DIMENSION_COLUMNS`."""
        windows = self._signal.latest(self.plan.dimension_window)
        found = np.full((len(windows), len(self._dimension_columns)), np.nan)
        self._dimension_worker.ended_at = self._signal.written
        if len(usable := np.flatnonzero(self._faults(self.plan.dimension_window) == NONE)):
            found[usable] = self._dimension_worker(windows[usable], usable)
        return found

    def _compare(
        self,
        time_s: float,
        with_gaps: Floats,
        channels: Ints,
        values: Floats,
        disturbed: Mask,
        in_seizure: bool,
    ) -> None:
        compared = values[:, self._compared].copy(order="C")
        compared[:, DIMENSION] = self._dimension
        found = [
            self.dynamics[k].observe(time_s, compared[k], ar_window, bool(disturbed[k]), in_seizure)
            for k, ar_window in zip(channels.tolist(), self._ar_windows(with_gaps, channels), strict=True)
        ]
        values[channels, AR_DISTANCE], values[channels, _DEVIATION] = zip(*found, strict=True)

    def _ar_windows(self, with_gaps: Floats, channels: Ints) -> list[ArWindow | None]:
        order, windows = self._settings.measures.ar_order, with_gaps[channels]
        moments, whole = ar.lagged_moments(windows, order), np.ones(len(channels), np.bool_)
        for row in np.flatnonzero(np.isnan(windows).any(axis=1)):
            if own := ar.moments_around_gaps(windows[row], order):
                moments.mean[row], moments.covariance[row] = own
            else:
                whole[row] = False
        if self._raw is not None:
            reach = min(self.plan.window + round(_RINGING_S * self.plan.rate), self._raw.written)
            raw = self._raw.latest(min(reach, 2 * self.plan.window))[channels]
            for row in np.flatnonzero(whole & np.isnan(raw).any(axis=1)):
                own = ar.moments_around_gaps(raw[row, -self.plan.window :], order)
                least = _LEAST_UNPREDICTABLE * moments.covariance[row, 0, 0]
                whole[row] = own is not None and ar.residual_variance(ar.fit(own), own) > least
        moments = ar.Moments(*(each[whole] for each in moments))
        fitted = zip(*moments, ar.residual_variance(ar.fit(moments), moments), strict=True)
        found = (ArWindow(ar.Moments(mean, covariance), own) for mean, covariance, own in fitted)
        return [next(found) if is_whole else None for is_whole in whole]

    def _faults(self, length: int, channels: slice = slice(None), bridging: bool = False) -> Ints:
        raw = (self._raw or self._signal).latest(length, channels=channels)
        if self._filter is None:  # any series may rest or take few values; only a body's signal never does
            faults = find_faults(raw, length, 1.0)
        else:
            faults = find_faults(raw, max(round(FLAT_SECONDS * self.plan.rate), 32), CLIPPED_SHARE)
            # A change too small for the filters' precision leaves nothing to measure either.
            faults[is_constant(self._signal.latest(length, channels=channels))] = FLAT
        if (missing := np.isnan(raw)).any():
            faults[~gaps.can_bridge(missing, self.plan.rate) if bridging else missing.any(axis=1)] = MISSING
        return faults

    def _new_workers(self) -> dict[str, Worker]:
        context = WorkerContext(self._signal, self.plan, self._settings.measures)
        return {name: make(context) for name, make in MEASURES.items()}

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
