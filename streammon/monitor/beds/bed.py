"""One stream in the running monitor. Only the event loop touches it, so it needs no locks."""

import logging
import math
import time
from collections import Counter, deque
from collections.abc import Callable, Sequence

from msgspec.structs import replace

from streammon.alerts.alert import Alert
from streammon.alerts.event import Author
from streammon.alerts.slot import SHORT_BREAK_S
from streammon.alerts.stay import Stay
from streammon.config.monitor_settings import Config
from streammon.core.channels import Layout
from streammon.core.errors import InputError
from streammon.detectors.dynamics.surrogate_results import SurrogateResult
from streammon.detectors.settings import BedSettings
from streammon.monitor.beds.backlog import Backlog
from streammon.monitor.beds.surrogate_queue import SurrogateQueue
from streammon.monitor.beds.watchdog import Strain, Watchdog
from streammon.monitor.storage.checkpoint_format import Checkpoint
from streammon.monitor.storage.checkpoint_schedule import CheckpointSchedule
from streammon.monitor.storage.look_back_writer import LookBackWriter
from streammon.monitor.storage.recorder import Recorder
from streammon.monitor.storage.storage import Storage
from streammon.monitor.workers.stream_analysis import Status, StreamAnalysis
from streammon.pipeline.display.signal_buffer import SignalBuffer
from streammon.pipeline.display.trends import History
from streammon.pipeline.results import Measurement
from streammon.pipeline.rr_series import rr_name
from streammon.pipeline.saved_parts import load_parts, save_parts
from streammon.pipeline.window_plan import step_s
from streammon.transport.frame import Frame
from streammon.transport.ordering import Block, Event, Gap, Lost, Sequencer, Start
from streammon.transport.run_change import RunChange

# With the same channels back this soon, it is the same patient.
_SAME_PATIENT_S = 60.0


class LiveStream:
    def __init__(
        self,
        name: str,
        config: Config,
        stay: Stay,
        now: float,
        dropped: Callable[[str], None],
        started: Callable[[Start, bool], None],
    ) -> None:
        """`started` also learns whether the break before the start was a long one."""
        self.name = name
        self.layout: Layout | None = None  # until an expected stream comes
        self._order = Sequencer(self._enqueue, dropped)
        self.sequencer = RunChange(self._order)
        self.backlog = Backlog()
        # After a reset, the analysis has yet to finish the last patient's signal. Theirs is the first stay.
        self.stays = deque([stay])
        self.settings = _usable_settings(config, stay)
        standby_s = max(stay.standby_until - time.time(), 0.0)
        self.standby_until = now + standby_s if standby_s else None  # by the monitor's steady clock
        self.adjustments_waiting = 0
        self.analysis = StreamAnalysis(name, config, self.settings, standby_s, stay.learnt)
        self.status = Status()
        self.surrogate_queue = SurrogateQueue(name, config.surrogates)
        self.watchdog = Watchdog(name, config.streams, now)
        self.checkpoints = CheckpointSchedule(config.streams.checkpoint_s)
        self.recorder: Recorder | None = None
        self.look_back: LookBackWriter | None = None
        self.received = self.missing = self.stretches = self.skipped_dimensions = self.errors = (
            self.refused
        ) = 0
        self.unmeasured = 0
        self.last_frame_at = self.rested_at = now
        self.viewed_at = -math.inf  # when a page last asked for its traces
        self.last_measurement: Measurement | None = None
        self.latest: Measurement | None = None  # of MAIN_COLUMNS, with the dimension that still stands
        self.custom_misses: Counter[tuple[str, str]] = Counter()  # windows, by measure and cause
        self.alert_counts: Counter[str] = Counter()
        self._config, self._started = config, started
        self._analysed_before_restart = 0  # rows after the checkpoint
        self._device = ""
        self.reset_by: Author | None = None  # until the reset has reached the analysis

    @property
    def stay(self) -> Stay:
        return self.stays[-1]

    def standby_left_s(self, now: float) -> float:
        return 0.0 if self.standby_until is None else max(self.standby_until - now, 0.0)

    @property
    def waiting_bytes(self) -> int:
        return self.backlog.bytes + self.sequencer.held_bytes + self.surrogate_queue.bytes

    @property
    def reached(self) -> int:
        """The sender's index up to which this monitor, or the last, has analysed."""
        return (self.status.position or 0) + self._analysed_before_restart

    def index_by_the_clock(self, now: float) -> int:
        """Where a sender that never paused would stand by now."""
        if self.layout is None or (end := self._order.end) is None:
            return 0
        return end + round(max(0.0, now - self.last_frame_at) * self.layout.rate)

    @property
    def strain(self) -> Strain:
        return Strain(
            self.surrogate_queue.skipped,
            self.skipped_dimensions,
            self.refused,
            self.errors,
            self.custom_misses.total(),
        )

    def may_go_on_with(self, frame: Frame, now: float) -> bool:
        """Whether the frame is likely to be of the same patient as the last."""
        return frame.run == self._order.run or now - self.last_frame_at <= _SAME_PATIENT_S

    def push(self, frame: Frame, now: float, arrival: float) -> None:
        if frame.device and self._device not in ("", frame.device) and self.layout is not None:
            self.sequencer.flush()
            self._enqueue(Start(self.layout, "another device took its name", same_sender=True))
        self.last_frame_at, self._device = now, frame.device
        self.sequencer.push(frame, now, arrival)

    def completed(self, checkpoint: Checkpoint, now: float) -> Checkpoint:
        """With what the analysis does not know."""
        parts = checkpoint.parts | save_parts({"nature_change": self.surrogate_queue.tester})
        return replace(
            checkpoint,
            parts=parts,
            device=self._device,
            stay=self.stays[0].id,
            heard_at=time.time() - (now - self.watchdog.heard_at),
        )

    def restore(self, checkpoint: Checkpoint, reached: int, logged: Sequence[Alert]) -> None:
        load_parts({"nature_change": self.surrogate_queue.tester}, checkpoint.parts)
        self.status = self.analysis.restore(checkpoint, logged)
        self._order.resume(checkpoint.layout, checkpoint.run, checkpoint.position)
        self.layout, self.stretches, self._device = checkpoint.layout, 1, checkpoint.device
        self.checkpoints.begin(self.status.time_s)
        self._analysed_before_restart = max(0, reached - checkpoint.position)

    def note_measurement(self, measurement: Measurement) -> None:
        rr = self.latest and self.latest.rr
        if measurement.rr:
            rr = measurement.rr.standing(rr)
        self.last_measurement, self.latest = measurement, measurement.standing(self.latest)._replace(rr=rr)
        if self.look_back is not None:
            self.look_back.history.add(self.latest, self.look_back.offset_s)

    def begin_recording(self, layout: Layout, storage: Storage, keeps_signal: bool) -> None:
        """For a new stretch: the signal before it may be another patient's."""
        self.flush_recording()
        stay, start_s, config = self.stays[0], self.status.stretch_start_s, self._config
        buffer = SignalBuffer(layout, start_s)
        self.recorder = Recorder(self.name, stay.id, buffer, config.recording, storage.evidence.save)
        history = History(
            len(layout.names), step_s(layout), config, stay.first_s or 0.0, start_s + stay.offset_s
        )
        self.look_back = LookBackWriter(
            storage.look_back, stay.id, stay.offset_s, buffer, history, keeps_signal
        )

    def flush_recording(self) -> None:
        if self.recorder is not None and self.look_back is not None:
            self.recorder.flush()
            self.look_back.flush()

    def forget_values(self) -> None:
        self.latest = None
        self.surrogate_queue.latest.clear()

    def surrogate_results(self) -> list[SurrogateResult]:
        """The latest for each channel that has one."""
        latest, names = (
            self.surrogate_queue.latest,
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
                event = Gap(rows, min(rows, self._analysed_before_restart))
                self.missing += rows - event.analysed
            case Start(layout):
                if event.same_sender:
                    self.backlog.put(event)
                    self._started(event, False)
                    return
                event = self._continuing(event)
                self.layout = layout
                self.stretches += 1
        self._analysed_before_restart = 0
        self.backlog.put(event)

    def _continuing(self, start: Start) -> Start:
        """Decide whether a sender that starts again still has the same patient."""
        analysed = self._analysed_before_restart
        break_s = self.last_frame_at - self.watchdog.heard_at - analysed / start.layout.rate
        start = start._replace(same_patient=start.layout == self.layout and break_s <= _SAME_PATIENT_S)
        if start.same_patient and analysed:
            self.backlog.put(Gap(analysed, analysed))
        self._started(start, break_s > SHORT_BREAK_S)
        return start


def _usable_settings(config: Config, stay: Stay) -> BedSettings:
    try:
        return config.bed(stay.stream, stay.settings)
    except InputError as error:  # the configuration has changed under them
        logging.getLogger(__name__).warning("%s: its own settings are dropped: %s", stay.stream, error)
        stay.settings = {}
        return config.bed(stay.stream)
