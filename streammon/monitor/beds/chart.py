"""What the analysis has found in one stay. Each stay gets a new chart, so no value crosses to the next."""

from collections.abc import Sequence

from streammon.alerts.alert import Alert
from streammon.alerts.arming import BEHIND, LEARNING, STANDBY, SWITCHED_OFF
from streammon.alerts.stay import Stay
from streammon.core.channels import Layout
from streammon.detectors.dynamics.surrogate_jobs import NO_REGIME
from streammon.detectors.dynamics.surrogate_results import SurrogateResult
from streammon.monitor.beds.backlog import Batch
from streammon.monitor.beds.context import BedContext, BedCounts
from streammon.monitor.beds.surrogate_queue import SurrogateQueue
from streammon.monitor.sinks.messages import Encoded, described_tests
from streammon.monitor.storage.look_back_writer import LookBackWriter
from streammon.monitor.storage.recorder import Recorder
from streammon.monitor.workers.orders import Status
from streammon.pipeline.display.signal_buffer import SignalBuffer
from streammon.pipeline.display.trends import History
from streammon.pipeline.results import Measurement, Results
from streammon.pipeline.rr_series import rr_name
from streammon.pipeline.window_plan import step_s

# For each kind of channel, the alarms that it is there for.
_WATCHERS = {"eeg": ("seizure",), "ecg": ("ventricular_arrhythmia", "asystole")}


class Chart:
    def __init__(self, stay: Stay, context: BedContext, counts: BedCounts, status: Status) -> None:
        self.stay, self.status, self.is_closed = stay, status, False
        self.tests = SurrogateQueue(stay.stream, context.config.surrogates, counts)
        self.recorder: Recorder | None = None
        self.look_back: LookBackWriter | None = None
        self.last_published: Encoded | None = None
        self.latest: Measurement | None = None  # of MAIN_COLUMNS, with the dimension that still stands
        self._context, self._counts = context, counts

    def surrogate_results(self) -> list[SurrogateResult]:
        """The latest for each channel that has one."""
        layout = self.recorder.buffer.layout if self.recorder else None
        names = (*layout.names, rr_name(layout)) if layout else ()
        return [self.tests.latest[name] for name in names if name in self.tests.latest]

    def verdict(self, channel: str) -> str:
        """Of the surrogate tests, in the present regime."""
        return self.tests.tester.verdict(
            channel, self.stay.segments[-1].regime if self.stay.segments else NO_REGIME
        )

    def note_test(self, result: SurrogateResult) -> None:
        """After the tester has recorded it."""
        self.tests.note(result)
        if self.look_back is not None:
            times = {
                key: round(self.stay.seconds_of(getattr(result, key)), 3) for key in ("start_s", "time_s")
            }
            self.look_back.add_test(described_tests(result) | times)
        regime, verdict = (
            self.stay.regimes.get(result.regime),
            self.tests.tester.verdict(result.channel, result.regime),
        )
        if regime and verdict and regime.nature.get(result.channel) != verdict:
            self.stay.note_regime(result.regime, nature=regime.nature | {result.channel: verdict})
            self._context.tracker.log.stays.note_changed(self.stay)

    def begin_recording(self, layout: Layout) -> None:
        """For a stretch that learns anew. Its values and its files are apart from those before."""
        self.flush()
        stay, start_s = self.stay, self.status.stretch_start_s
        config, storage, buffer = self._context.config, self._context.storage, SignalBuffer(layout, start_s)
        history = History(
            len(layout.names), step_s(layout), config, stay.first_s or 0.0, start_s + stay.offset_s
        )
        self.recorder = Recorder(stay.stream, stay.id, buffer, config.recording, storage.evidence.save)
        self.look_back = LookBackWriter(
            storage.look_back, stay.id, stay.offset_s, buffer, history, storage.reviewed is None
        )
        self.latest = None
        self.tests.latest.clear()

    def skip_pause(self, stream_s: float, seconds: float) -> None:
        self.stay.add_break(stream_s, seconds)
        self._context.tracker.log.stays.note_changed(self.stay)
        if self.look_back is not None:
            self.look_back.skip_break(self.stay.offset_s)

    def note_unwatched(self, reason: str) -> None:
        """The time since the last signal. Signal that still comes for that time comes too late."""
        stay = self.stay
        until_s = stay.last_s + self._context.clock() - stay.last_at
        for kind in stay.watch:
            if stay.last_at and stay.note_watch(kind, stay.last_s, until_s, reason):
                self._context.tracker.log.stays.note_changed(stay)

    def save_signal_of(self, alerts: Sequence[Alert]) -> None:
        if self.recorder is not None and alerts:
            self.recorder.note(alerts)

    def follow(self, batch: Batch, results: Results, off: Sequence[str], is_late: bool) -> None:
        """Take in a batch and its results. `off` are the kinds of alert that are switched off."""
        for measurement in results.measurements:
            self._note_measurement(measurement)
        for regime in results.regimes:  # which the next checkpoint writes
            self.stay.note_regime(regime.regime, description=regime.description, evidence=regime.evidence)
        if self.recorder is None or self.look_back is None:
            return
        if batch.signal_s:
            self._note_watch(self.recorder.buffer.layout, batch.signal_s, off, is_late)
        self.recorder.buffer.clock_origin = self.status.clock_origin
        self.recorder.follow(batch.orders)
        self.recorder.note(results.alerts)
        self.look_back.follow(results.beats)

    def flush(self) -> None:
        """Write what there is, for when no more may come."""
        if self.recorder is not None and self.look_back is not None:
            self.recorder.flush()
            self.look_back.flush()
        self._context.tracker.log.stays.note_changed(self.stay)

    def close(self) -> None:
        self.flush()
        self.is_closed = True

    def _note_measurement(self, measurement: Measurement) -> None:
        if measurement.segment and self.stay.note_segment(measurement.segment, measurement.time_s):
            self._counts.regime_changes += len(self.stay.segments) > 1
            self._context.tracker.log.stays.note_changed(self.stay)
        rr = self.latest and self.latest.rr
        if measurement.rr:
            rr = measurement.rr.standing(rr)
        self.latest = measurement.standing(self.latest)._replace(rr=rr)
        if self.look_back is not None:
            self.look_back.history.add(self.latest, self.look_back.offset_s)

    def _note_watch(self, layout: Layout, signal_s: float, off: Sequence[str], is_late: bool) -> None:
        stay, status = self.stay, self.status
        stay.note_progress(status.time_s, status.clock_origin, self._context.clock())
        end_s = status.time_s + stay.offset_s
        for kind in (kind for kind in _WATCHERS if kind in layout.kinds):
            unarmed = dict.fromkeys(_WATCHERS[kind], LEARNING) if status.unarmed is None else status.unarmed
            lapses = [SWITCHED_OFF if alarm in off else unarmed.get(alarm, "") for alarm in _WATCHERS[kind]]
            lapse = STANDBY if status.in_standby else next(filter(None, lapses), BEHIND * is_late)
            if stay.note_watch(kind, end_s - signal_s, end_s, lapse):
                self._context.tracker.log.stays.note_changed(stay)
