"""One stream in the running monitor. Only the event loop touches it, so it needs no locks."""

from collections import Counter
from collections.abc import Callable, Sequence

from streammon.alerts.alert import Alert
from streammon.channels import Layout
from streammon.config.tables import Config
from streammon.detection.findings import Examination
from streammon.display.trends import History
from streammon.ingest.frame import Frame
from streammon.ingest.handover import Handover
from streammon.ingest.sequencer import Block, Event, Gap, Lost, Sequencer, Start
from streammon.pipeline.results import Measurement
from streammon.pipeline.rr_series import rr_name
from streammon.pipeline.snapshot import restore
from streammon.service.analyst import Analyst, Status
from streammon.service.backlog import Backlog
from streammon.service.keeping.checkpoints import Checkpoint
from streammon.service.keeping.recorder import Recorder
from streammon.service.keeping.schedule import CheckpointSchedule
from streammon.service.slow_lane import SlowLane
from streammon.service.watchdog import Strain, Watchdog


class LiveStream:
    def __init__(
        self,
        name: str,
        config: Config,
        now: float,
        dropped: Callable[[str], None],
        started: Callable[[Start], None],
    ) -> None:
        self.name = name
        self.layout: Layout | None = None  # until an expected stream comes
        self._order = Sequencer(self._enqueue, dropped)
        self.sequencer = Handover(self._order)
        self.backlog = Backlog()
        self.analyst = Analyst(name, config)
        self.status = Status()
        self.slow_lane = SlowLane(name, config.surrogates)
        self.watchdog = Watchdog(name, config.streams, now)
        self.checkpoints = CheckpointSchedule(config.streams.checkpoint_s)
        self.recorder: Recorder | None = None
        self.history: History | None = None
        self.received = self.missing = self.stretches = self.skipped_dimensions = self.errors = (
            self.refused
        ) = 0
        self.last_frame_at = self.rested_at = now
        self.last_measurement: Measurement | None = None
        self.latest: Measurement | None = None  # of MAIN_COLUMNS, with the dimension that still stands
        self.alert_counts: Counter[str] = Counter()
        self._started = started
        self._analysed_before_restart = 0  # rows after the checkpoint

    @property
    def waiting_bytes(self) -> int:
        return self.backlog.bytes + self.sequencer.held_bytes + self.slow_lane.bytes

    @property
    def reached(self) -> int:
        """The sender's index up to which this monitor, or the last, has analysed."""
        return (self.status.position or 0) + self._analysed_before_restart

    def index_by_the_clock(self, now: float) -> int:
        """Where a sender that never paused would stand by now."""
        if self.layout is None or (end := self._order.end) is None:
            return 0
        return end + round((now - self.last_frame_at) * self.layout.rate)

    @property
    def strain(self) -> Strain:
        return Strain(self.slow_lane.skipped, self.skipped_dimensions, self.refused, self.errors)

    def push(self, frame: Frame, now: float, arrival: float) -> None:
        self.last_frame_at = now
        self.sequencer.push(frame, now, arrival)

    def restore(self, checkpoint: Checkpoint, reached: int, logged: Sequence[Alert]) -> None:
        restore(self.slow_lane.examiner, checkpoint.examiner)
        self.status = self.analyst.restore(checkpoint, logged)
        self._order.resume(checkpoint.layout, checkpoint.run, checkpoint.position)
        self.layout, self.stretches = checkpoint.layout, 1
        self.checkpoints.begin(self.status.time_s)
        self._analysed_before_restart = max(0, reached - checkpoint.position)

    def note_measurement(self, measurement: Measurement) -> None:
        rr = self.latest and self.latest.rr
        if measurement.rr:
            rr = measurement.rr.standing(rr)
        self.last_measurement, self.latest = measurement, measurement.standing(self.latest)._replace(rr=rr)
        if self.history is not None:
            self.history.add(self.latest)

    def forget_values(self) -> None:
        self.latest = None
        self.slow_lane.latest.clear()

    def examinations(self) -> list[Examination]:
        """The latest for each channel that has one."""
        latest, names = (
            self.slow_lane.latest,
            (*self.layout.names, rr_name(self.layout)) if self.layout else (),
        )
        return [latest[name] for name in names if name in latest]

    def _enqueue(self, event: Event | Lost) -> None:
        match event:
            case Lost(rows):
                self.missing += rows
                return
            case Block(samples):
                self.received += len(samples)
                self.watchdog.note_signal(
                    self.last_frame_at, len(samples) / self.layout.rate if self.layout else 0
                )
            case Gap(rows):
                self.missing += max(0, rows - self._analysed_before_restart)
            case Start(layout):
                self.layout = layout
                self.stretches += 1
                self._started(event)
        self._analysed_before_restart = 0
        self.backlog.put(event)
