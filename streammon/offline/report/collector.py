"""Gathers what the report shows while a recording goes by, in memory that does not grow with its length."""

import math
import tempfile
from collections.abc import Iterator

import numpy as np

from streammon.alerts.alert import Alert
from streammon.arrays import Samples
from streammon.display.tape import Tape
from streammon.display.traces import TraceRequest
from streammon.display.trends import Resolution, Step
from streammon.offline.report.signal_figure import signal_png
from streammon.pipeline.plan import step_s
from streammon.pipeline.results import Measurement, Results
from streammon.pipeline.settings import AnalysisSettings
from streammon.recordings.recording import Recording
from streammon.signals.artefacts import ARTEFACTS
from streammon.signals.faults import FAULTS

CAUSES = (*FAULTS[1:], *ARTEFACTS)
MOST_LOW_PICTURES = 100
_TREND_ROWS = 1200
_BEFORE_STEPS, _AFTER_STEPS, _LONGEST_STEPS = 6, 14, 30
_TAPE_STEPS, _MOST_TAPE_VALUES = 150, 16 * 2**20


class Collector:
    def __init__(self, recording: Recording, settings: AnalysisSettings) -> None:
        self.recording, self.settings = recording, settings
        layout, self._step_s = recording.layout, step_s(recording.layout)
        row_s = self._step_s * math.ceil(recording.duration_s / self._step_s / _TREND_ROWS)
        self.trend = Resolution(len(layout.names), 0.0, row_s, math.ceil(recording.duration_s / row_s))
        self.steps = 0
        self.spoilt = np.zeros((len(layout.names), len(CAUSES)), np.int64)
        self._tape = Tape(layout, 0.0)
        self._tape_rows = min(
            round(_TAPE_STEPS * self._step_s * layout.rate), _MOST_TAPE_VALUES // len(layout.names)
        )
        self._waiting: list[tuple[Alert, float, float]] = []
        self._latest: Measurement | None = None
        self._seen: set[str] = set()
        self._low_pictures = 0
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115 - until `close`
        self._places: dict[str, tuple[int, int]] = {}

    def add(self, samples: Samples, results: Results) -> None:
        self._tape.append(samples)
        for measurement in results.measurements:
            self._latest = measurement.standing(self._latest)
            self.trend.add(measurement.time_s, Step(self._latest))
            self.steps += 1
            self.spoilt[:, : len(FAULTS) - 1] += measurement.faults[:, np.newaxis] == np.arange(
                1, len(FAULTS)
            )
            self.spoilt[:, len(FAULTS) - 1 :] += (
                measurement.artefacts[:, np.newaxis] >> np.arange(len(ARTEFACTS)) & 1
            )
        self._waiting += self._newly_raised(results.alerts)
        self.draw_until(self._tape.time_of(self._tape.end))
        self._tape.forget_before(self._tape.end - self._tape_rows)

    def draw_until(self, time_s: float) -> None:
        for alert, start_s, end_s in self._waiting:
            if end_s <= time_s:
                png = signal_png(TraceRequest(self._tape, start_s, end_s), alert, self.settings.filter)
                self._places[alert.id] = self._spool.seek(0, 2), self._spool.write(png)
        self._waiting = [each for each in self._waiting if each[2] > time_s]

    def picture(self, alert: Alert) -> bytes:
        """Empty if there is none."""
        start, size = self._places.get(alert.id, (0, 0))
        self._spool.seek(start)
        return self._spool.read(size)

    def close(self) -> None:
        self._spool.close()

    def _newly_raised(self, alerts: list[Alert]) -> Iterator[tuple[Alert, float, float]]:
        for alert in (alert for alert in alerts if alert.id not in self._seen):
            self._seen.add(alert.id)
            self._low_pictures += alert.priority == "low"
            if alert.priority == "low" and self._low_pictures > MOST_LOW_PICTURES:
                continue
            # The onset of a slow change may have left the tape.
            on_tape = self._tape.row_at(alert.onset_s - _BEFORE_STEPS * self._step_s) >= self._tape.first
            middle_s = alert.onset_s if on_tape or not self._tape.first else alert.raised_s
            start_s = middle_s - _BEFORE_STEPS * self._step_s
            end_s = max(middle_s + _AFTER_STEPS * self._step_s, alert.raised_s + 2 * self._step_s)
            yield alert, start_s, min(end_s, start_s + _LONGEST_STEPS * self._step_s)
