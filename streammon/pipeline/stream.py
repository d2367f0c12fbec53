"""One stretch of one stream: samples in, measures and alerts out.

It does no I/O and reads no clock. The sample count is the time, so the results do not depend on
how the signal is cut into blocks, or on whether it comes from a socket or a file.
"""

import math
from collections.abc import Iterator

import numpy as np

from streammon.alerts.slot import Moment
from streammon.arrays import Samples
from streammon.channels import Layout
from streammon.detection.transition import TransitionDetector
from streammon.pipeline.clinical import Clinical
from streammon.pipeline.group import ChannelGroup
from streammon.pipeline.results import COLUMNS, Measurement, Results
from streammon.pipeline.rr_series import RrSeries, rr_layout
from streammon.pipeline.settings import AnalysisSettings
from streammon.pipeline.specimens import Schedule, Specimen
from streammon.signals.faults import FAULTS, MISSING

# Enough to empty the longest window and to end any episode. The rest of a gap can change nothing.
_GAP_STEPS_ANALYSED = 120


class Pipeline:
    def __init__(self, stream: str, layout: Layout, settings: AnalysisSettings, start_s: float = 0.0) -> None:
        self.layout = layout
        self._start_s = start_s
        self._groups = [
            ChannelGroup(layout, indices, physiological, settings)
            for physiological in (True, False)
            if (indices := [k for k, kind in enumerate(layout.kinds) if (kind != "other") == physiological])
        ]
        first = self._groups[0]
        self._clinical = Clinical(stream, layout, first, settings, start_s) if first.physiological else None
        self._rr = None
        if self._clinical and self._clinical.ecg:
            self._rr = RrSeries(Pipeline(stream, rr_layout(layout), settings).feed, start_s)
        self._watches = [watch for group in self._groups for watch in group.watches]
        self._detector = TransitionDetector(stream, self._watches)
        self._step_s = self._groups[0].plan.step_s
        self._schedule = Schedule(len(layout.names), self._step_s, settings.surrogates.period_s)
        self._position = 0
        self._next_step = 1
        self.clock_origin: float | None = None  # the Unix time at second 0

    @property
    def time_s(self) -> float:
        return self._start_s + self._position / self.layout.rate

    @property
    def first_result_s(self) -> float:
        shortest_s = min(group.plan.window / group.plan.rate for group in self._groups)
        return math.ceil(shortest_s / self._step_s) * self._step_s

    @property
    def learning(self) -> bool:
        return all(watch.learning for watch in self._watches)

    def feed(self, samples: Samples, unix_time: float | None = None, shed: bool = False) -> Results:
        """Analyse the next rows, the first of them taken at `unix_time`. `shed` leaves out the dimension."""
        if unix_time is not None:
            self.clock_origin = unix_time - self.time_s
        results = Results()
        while len(samples):
            due = self._end_of(self._next_step)
            block, samples = samples[: due - self._position], samples[due - self._position :]
            for group in self._groups:
                filtered = group.write(block, self._position)
                if self._clinical and group.physiological:
                    self._clinical.write(filtered, self._position, results)
            self._position += len(block)
            if self._position == due:
                self._step(results, shed)
                self._next_step += 1
        return results

    def skip(self, count: int) -> Results:
        """Let `count` rows pass that never came."""
        results = Results()
        end = self._position + count
        for _ in range(_GAP_STEPS_ANALYSED):
            if self._position == end:
                return results
            rows = min(self._end_of(self._next_step), end) - self._position
            results.extend(self.feed(np.full((rows, len(self.layout.names)), np.nan, np.float32)))
        self._position = end
        self._next_step = max(self._next_step, int(end / self.layout.rate / self._step_s))
        while self._end_of(self._next_step) <= end:
            self._next_step += 1
        return results

    def close(self) -> Results:
        """End the stretch, and with it any open alert."""
        outcome = "the stream started again"
        alerts = self._detector.end(self.time_s, outcome)
        return Results(alerts=alerts + (self._clinical.close(self.time_s, outcome) if self._clinical else []))

    def _end_of(self, step: int) -> int:
        return math.ceil(step * self._step_s * self.layout.rate - 1e-6)

    def _step(self, results: Results, shed: bool) -> None:
        ready = [group for group in self._groups if group.has_window]
        if not ready:
            return
        time_s = round(self._start_s + self._next_step * self._step_s, 6)
        count = len(self.layout.names)
        values = np.full((count, len(COLUMNS)), np.nan)
        faults = np.full(count, MISSING)
        dimension_due, artefacts = np.zeros(count, np.bool_), np.zeros(count, np.int64)
        now = Moment(time_s, self.clock_origin)
        for group in ready:
            due = dimension_due[group.indices] = group.dimension_is_due(self._next_step)
            own_values, own_faults = group.measure(time_s, due, shed)
            if self._clinical and group.physiological:
                artefacts[group.indices] = self._clinical.step(now, own_values, own_faults, results)
            values[group.indices], faults[group.indices] = own_values, own_faults
        if shed:
            results.skipped_dimensions += int(dimension_due.sum())
        burden_s, rr = self._clinical.burden_s(time_s) if self._clinical else math.nan, None
        if self._rr and self._clinical and self._clinical.ecg:
            rr = self._rr.feed(self._clinical.ecg.take_intervals(), now, results)
        results.measurements.append(
            Measurement(time_s, self.layout.names, values, faults, dimension_due, artefacts, burden_s, rr)
        )
        results.alerts += self._detector.update(now)
        results.specimens += self._specimens(time_s)

    def _specimens(self, time_s: float) -> Iterator[Specimen]:
        for channel, routine in self._schedule.due(self._next_step):
            for group in self._groups:
                if taken := group.specimen(channel, self._schedule.length(group.plan.rate)):
                    samples, fault = taken
                    yield Specimen(
                        channel=self.layout.names[channel],
                        start_s=round(time_s - len(samples) / group.plan.rate, 6),
                        time_s=time_s,
                        samples=samples,
                        fault=FAULTS[fault],
                        routine=routine,
                        stretch_start_s=self._start_s,
                        clock_origin=self.clock_origin,
                    )
