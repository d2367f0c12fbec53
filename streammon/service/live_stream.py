"""One stream in the running monitor. Only the event loop touches it, so it needs no locks."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from streammon.alerts.alert import Alert
from streammon.channels import Layout
from streammon.detection.findings import Examination
from streammon.detection.watched import DIMENSION
from streammon.ingest.handover import Handover
from streammon.ingest.sequencer import Block, Event, Gap, Lost, Sequencer, Start
from streammon.pipeline.results import MAIN_COLUMNS, Measurement
from streammon.pipeline.rr_series import rr_name
from streammon.pipeline.settings import AnalysisSettings
from streammon.service.analyst import Analyst
from streammon.service.backlog import Backlog
from streammon.service.slow_lane import SlowLane


class LiveStream:
    def __init__(
        self,
        name: str,
        layout: Layout,
        settings: AnalysisSettings,
        dropped: Callable[[str], None],
        started: Callable[[Start], None],
    ) -> None:
        self.name = name
        self.layout = layout
        self.sequencer = Handover(Sequencer(self._enqueue, dropped))
        self.backlog = Backlog()
        self.analyst = Analyst(name, settings)
        self.slow_lane = SlowLane(name, settings.surrogates)
        self.received = self.missing = self.stretches = self.skipped_dimensions = self.errors = 0
        self.last_frame_at = 0.0
        self.last_measurement: Measurement | None = None
        self.latest: Measurement | None = None  # of MAIN_COLUMNS, with the dimension that still stands
        self.alert_counts: Counter[str] = Counter()
        self.open_alerts: dict[str, Alert] = {}
        self._started = started

    @property
    def state(self) -> str:
        return "alert" if self.open_alerts else "learning" if self.analyst.learning else "quiet"

    def note_measurement(self, measurement: Measurement) -> None:
        rr = self.latest and self.latest.rr
        if measurement.rr:
            rr = _standing(measurement.rr, rr)
        self.last_measurement, self.latest = measurement, _standing(measurement, self.latest)._replace(rr=rr)

    def forget_values(self) -> None:
        self.latest = None
        self.slow_lane.latest.clear()

    def examinations(self) -> list[Examination]:
        """The latest for each channel that has one."""
        latest = self.slow_lane.latest
        return [latest[name] for name in (*self.layout.names, rr_name(self.layout)) if name in latest]

    def note_alert(self, alert: Alert) -> str:
        """Return what happened to it: raised, updated or ended."""
        is_new = alert.id not in self.open_alerts
        self.alert_counts[alert.kind] += is_new
        if alert.ended_s is not None:
            self.open_alerts.pop(alert.id, None)
            return "ended"
        self.open_alerts[alert.id] = alert
        return "raised" if is_new else "updated"

    def _enqueue(self, event: Event | Lost) -> None:
        match event:
            case Lost(rows):
                self.missing += rows
                return
            case Block(samples, _):
                self.received += len(samples)
            case Gap(rows):
                self.missing += rows
            case Start(layout, _):
                self.layout = layout
                self.stretches += 1
                self._started(event)
        self.backlog.put(event)


def _standing(measurement: Measurement, before: Measurement | None) -> Measurement:
    values = measurement.values[:, : len(MAIN_COLUMNS)].copy()
    if before is not None and before.channels == measurement.channels:
        stands = ~measurement.dimension_due & (measurement.faults == 0)
        values[:, DIMENSION] = np.where(stands, before.values[:, DIMENSION], values[:, DIMENSION])
    return measurement._replace(values=values)
