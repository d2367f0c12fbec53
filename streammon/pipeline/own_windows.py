"""The measures on a researcher's own window, step and rate. No alarm, regime or trend depends on them."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from streammon.core.arrays import Floats, Ints, Mask, Samples
from streammon.core.channels import Layout
from streammon.detectors.dynamics.ar_reference import ArReference
from streammon.detectors.dynamics.compared_measures import AR_DISTANCE, NAMES
from streammon.detectors.settings import AnalysisSettings
from streammon.detectors.signals.artefacts import BRIDGED
from streammon.detectors.signals.faults import MISSING, NONE
from streammon.detectors.signals.resampling import Resampler
from streammon.pipeline.channel_group import ChannelGroup
from streammon.pipeline.custom_measures import CustomMeasures
from streammon.pipeline.guard import Guard
from streammon.pipeline.results import CURVE_COLUMNS, MAIN_COLUMNS, Measurement, Results
from streammon.pipeline.window_plan import own_plan
from streammon.pipeline.windows import Windows

_OF_THE_ALARMS = slice(len(NAMES), len(MAIN_COLUMNS))
_NOTHING = np.empty(0)


class OwnWindows:
    def __init__(
        self,
        layout: Layout,
        settings: AnalysisSettings,
        guard: Guard,
        start_s: float,
        custom: CustomMeasures | None,
    ) -> None:
        rate, self._names, self._rate = settings.measures.rate_hz, layout.names, layout.rate
        self._resampler = Resampler(len(layout.names), layout.rate, rate) if rate else None
        plan_of = partial(own_plan, settings.measures)
        self.windows = Windows(
            replace(layout, rate=rate or layout.rate), settings, guard, start_s, custom, plan_of
        )
        self.delay_s = self._resampler.delay_s if self._resampler else 0.0
        self._references: list[ArReference | None] = [None] * len(layout.names)
        self._memory_steps = math.ceil(settings.transition.baseline_s / self.windows.clock.step_s)
        self._usual: deque[Measurement] = deque()  # the monitor's own, as far back as a window reaches
        self._rr: Measurement | None = None
        self._position = 0

    def go_on_from(self, position: int, start_s: float) -> None:
        """No window reaches back over rows that it was not fed."""
        self.windows.clock.start_s = start_s
        if position != self._position:
            self._position = position
            if self._resampler:
                self._resampler.leap(position)
                position = self._resampler.rows_until(position)
            self.windows.leap(position - self.windows.clock.position)
            self._usual.clear()

    def feed(self, samples: Samples, results: Results, shed: bool, is_on: bool, is_familiar: bool) -> None:
        """The rows of at most one of the monitor's steps, before that step is taken."""
        self._position += len(samples)
        for _ in self.windows.steps_through(self._resampler.process(samples) if self._resampler else samples):
            if is_on and (ready := [group for group in self.windows.groups if group.has_window]):
                results.own_measurements.append(self._measured(ready, results, shed, is_familiar))

    def note(self, usual: Measurement, results: Results) -> None:
        """A step of the monitor's. It also speaks for an own window that has just ended with it."""
        self._usual.append(usual)
        self._rr, own = usual.rr or self._rr, results.own_measurements
        if own and own[-1].time_s >= usual.time_s:
            own[-1] = self._with_the_alarms(own[-1])

    def _measured(
        self, groups: Sequence[ChannelGroup], results: Results, shed: bool, is_familiar: bool
    ) -> Measurement:
        count, columns, clock = len(self._names), groups[0].columns, self.windows.clock
        values, faults = np.full((count, len(columns) + len(CURVE_COLUMNS)), np.nan), np.full(count, MISSING)
        due, artefacts = np.zeros(count, np.bool_), np.zeros(count, np.int64)
        for group in groups:
            rows, (own_faults, bridged) = group.indices, group.faults()
            own, due[rows] = values[rows], group.dimension_is_due(clock.next_step)
            group.measure(own, own_faults == NONE, bool(due[rows[0]]), shed, results)
            self._add_ar_distances(group, own, own_faults == NONE, is_familiar)
            values[rows], faults[rows], artefacts[rows] = own, own_faults, BRIDGED * bridged
        results.skipped_dimensions += int(due.sum()) * shed
        return self._with_the_alarms(
            Measurement(
                clock.next_step_s, self._names, columns, values, faults, due, artefacts, _NOTHING, _NOTHING
            )
        )

    def _add_ar_distances(self, group: ChannelGroup, values: Floats, usable: Mask, is_familiar: bool) -> None:
        rows = np.flatnonzero(usable)
        for row, window in zip(rows.tolist(), group.ar_windows(rows) if len(rows) else (), strict=True):
            if window is None:
                continue
            if (reference := self._references[group.indices[row]]) is None:
                self._references[group.indices[row]] = ArReference([window], self._memory_steps)
                continue
            values[row, AR_DISTANCE] = reference.distance(window)
            if is_familiar:
                reference.learn([window], 1)

    def _with_the_alarms(self, own: Measurement) -> Measurement:
        """The latest that they said, and the artefacts that they saw within the window."""
        start_s = own.time_s - self.windows.groups[0].plan.window_s
        while len(self._usual) > 1 and self._usual[0].time_s <= start_s:
            self._usual.popleft()
        if not self._usual:
            return own
        usual, rr, self._rr = self._usual[-1], own.rr or self._rr, None
        own.values[:, _OF_THE_ALARMS] = usual.values[:, _OF_THE_ALARMS]
        seen: Ints = np.bitwise_or.reduce([each.artefacts for each in self._usual]) & ~BRIDGED
        if self._resampler:  # which hides a flat or clipped line
            is_spoilt = (own.faults == NONE) & (usual.faults != NONE) & (usual.faults != MISSING)
            own.faults[is_spoilt] = usual.faults[is_spoilt]
            own.values[is_spoilt, : len(NAMES)] = own.values[is_spoilt, len(MAIN_COLUMNS) :] = np.nan
        return own._replace(
            artefacts=own.artefacts | seen,
            seizure_burden_s=usual.seizure_burden_s,
            rr=rr,
            segment=usual.segment,
        )
