"""What the report shows of a whole recording, gathered in memory that does not grow with its length."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from streammon.alerts.alert import PRIORITIES, Alert
from streammon.alerts.regime import Segment, SegmentRow, segment_rows
from streammon.core.channels import Layout
from streammon.detectors.settings import AnalysisSettings
from streammon.detectors.signals.artefacts import ARTEFACTS
from streammon.detectors.signals.faults import FAULTS
from streammon.pipeline.display.matrix import Matrix, cross_prediction_matrix
from streammon.pipeline.display.signal_buffer import SignalBuffer
from streammon.pipeline.display.traces import RUN_UP_S, TraceRequest, Traces
from streammon.pipeline.display.trends import Resolution, Trend, TrendStep
from streammon.pipeline.results import Measurement
from streammon.pipeline.window_measures import extra_columns
from streammon.pipeline.window_plan import step_s
from streammon.recordings.recording import Recording

CAUSES = (*FAULTS[1:], *ARTEFACTS)

_CAUSE_BITS = np.arange(len(CAUSES))
_TREND_ROWS, _STRETCH_STEPS = 1200, 8
_BEFORE_STEPS, _AFTER_STEPS, _LONGEST_STEPS = 6, 14, 30


class Course(NamedTuple):
    """What the figure of trends shows. A recording that is too short has no `trend`."""

    trend: Trend | None
    alerts: list[Alert]
    segments: list[SegmentRow]
    layout: Layout
    duration_s: float


class Overview:
    def __init__(self, recording: Recording, settings: AnalysisSettings) -> None:
        self.recording, self.settings = recording, settings
        channels, self._step_s = len(recording.layout.names), step_s(recording.layout)
        row_s = self._step_s * math.ceil(recording.duration_s / self._step_s / _TREND_ROWS)
        self.trend = Resolution(
            channels, 0.0, row_s, math.ceil(recording.duration_s / row_s), extra_columns(settings)
        )
        self.steps, self.stretch_s = 0, _STRETCH_STEPS * self._step_s
        self.spoilt = np.zeros((channels, len(CAUSES)), np.int64)
        self._segments: dict[Segment, None] = {}
        self._alerts: dict[str, Alert] = {}
        self._latest: Measurement | None = None

    @property
    def alerts(self) -> list[Alert]:
        """The most urgent first."""
        return sorted(self._alerts.values(), key=lambda a: (-PRIORITIES.index(a.priority), a.raised_s))

    @property
    def segments(self) -> list[SegmentRow]:
        return segment_rows(list(self._segments), self.recording.duration_s)

    def add(self, measurements: Iterable[Measurement], alerts: Iterable[Alert]) -> None:
        self._alerts.update((alert.id, alert) for alert in alerts)
        for each in measurements:
            self._latest = each.standing(self._latest)
            self.trend.add(each.time_s, TrendStep(self._latest, self.settings.transition.custom_measures))
            self.steps += 1
            self._segments |= {each.segment: None} if each.segment else {}
            causes = (1 << each.faults >> 1) | each.artefacts << (len(FAULTS) - 1)
            self.spoilt += causes[:, np.newaxis] >> _CAUSE_BITS & 1

    def course(self) -> Course:
        trend = self.trend.latest(self.trend.span_s) if self.steps else None
        return Course(trend, self.alerts, self.segments, self.recording.layout, self.recording.duration_s)

    def matrix(self, from_s: float, to_s: float, channel: str | None = None) -> Matrix:
        trends = [(self.recording.layout, self.trend.between(from_s, to_s))]
        return cross_prediction_matrix(trends, self.trend.row_s, from_s, to_s, channel)

    def stretch_at(self, start_s: float) -> Traces:
        length_s = min(self.stretch_s, self.recording.duration_s)
        start_s = min(max(start_s, 0), self.recording.duration_s - length_s)
        return self._signal(start_s, start_s + length_s).traces(slice(None), self.settings.filter)

    def signal_at(self, alert: Alert) -> TraceRequest:
        """Around its onset, read again from the recording."""
        step = self._step_s
        start_s = alert.onset_s - _BEFORE_STEPS * step
        end_s = min(
            max(alert.onset_s + _AFTER_STEPS * step, alert.raised_s + 2 * step),
            start_s + _LONGEST_STEPS * step,
        )
        return self._signal(start_s, end_s)

    def _signal(self, start_s: float, end_s: float) -> TraceRequest:
        recording, buffer = self.recording, SignalBuffer(self.recording.layout, 0.0)
        first, end = max(0, buffer.row_at(start_s - RUN_UP_S)), min(buffer.row_at(end_s), recording.length)
        buffer.skip(first)
        buffer.append(recording.read(first, end))
        return TraceRequest(buffer, start_s, end_s)
