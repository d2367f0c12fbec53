"""The part of a live stream that runs on a worker thread, or in an actor."""

import logging
import time
from collections.abc import Sequence
from typing import NamedTuple

from streammon.alerts.alert import Alert
from streammon.alerts.arming import Unarmed
from streammon.alerts.learnt import Learnt
from streammon.alerts.slot import ended
from streammon.core.channels import Layout
from streammon.core.turns import ANALYSIS, turns
from streammon.detectors.settings import AnalysisSettings, BedSettings
from streammon.monitor.sinks.messages import encoded_channels
from streammon.monitor.storage.checkpoint_format import Checkpoint, learnt_with
from streammon.monitor.workers.measure_processes import InProcesses
from streammon.pipeline.guard import Failure, LiveGuard
from streammon.pipeline.pipeline import Pipeline
from streammon.pipeline.results import Results
from streammon.transport.ordering import Adjust, Block, Event, Gap, Start

RESET = "the baseline was reset"
_STARTED_AGAIN = "the stream started again"

logger = logging.getLogger(__name__)


class Status(NamedTuple):
    """Where the analysis stands after a batch."""

    time_s: float = 0.0
    clock_origin: float | None = None
    stretch_start_s: float = 0.0
    position: int | None = None  # the sender's index of the next row
    learning: bool = True
    wanted_s: float = 0.0  # the signal that the next result still needs
    unarmed: Unarmed | None = None
    in_standby: bool = False


class BatchOutcome(NamedTuple):
    results: Results
    status: Status
    failures: list[Failure]
    spent_s: dict[str, float]  # processor time, by part
    held_up_s: float = 0.0  # by a move to another actor, which is no sign of overload
    encoded_channels: Sequence[bytes] = ()  # each measurement's JSON, made here to spare the event loop


class StreamAnalysis:
    """Gives each stretch of a stream a fresh pipeline, on one time axis."""

    def __init__(
        self,
        stream: str,
        settings: AnalysisSettings,
        bed: BedSettings,
        standby_s: float = 0.0,
        learnt: Learnt | None = None,
    ) -> None:
        self.stream, self._learnt = stream, learnt or Learnt()
        self._bed, self._standby_s = bed, standby_s  # the standby that no pipeline has taken up yet
        self._settings = settings
        self._guard = LiveGuard(time.thread_time)
        self._pipeline: Pipeline | None = None
        self._run: str | None = None
        self._position: int | None = None
        self._stretch_start_s = 0.0
        self._only_alarms = False
        self._logged: Sequence[Alert] | None = None  # from a checkpoint until the stream goes on

    @turns.taken(ANALYSIS)
    def analyse(self, events: Sequence[Event], shed: bool, only_alarms: bool = False) -> BatchOutcome:
        results, self._only_alarms = Results(), only_alarms
        for event in events:
            with self._guard("filters_and_windows"):
                if isinstance(event, Start):
                    results.extend(self._start(event))
                elif isinstance(event, Adjust):
                    results.extend(self._adjust(event))
                else:
                    self._go_on(event, shed, results)
        encoded: list[bytes] = []
        with self._guard("messages"):
            encoded += map(encoded_channels, results.measurements)
        return BatchOutcome(results, self._status(), *self._guard.take(), encoded_channels=encoded)

    @turns.taken(ANALYSIS)
    def checkpoint(self) -> Checkpoint | None:
        if self._pipeline is None or self._position is None:
            return None
        layout = self._pipeline.layout
        return Checkpoint(
            stream=self.stream,
            rate=layout.rate,
            channels=layout.names,
            kinds=layout.kinds,
            units=layout.units,
            run=self._run,
            position=self._position,
            learnt_with=learnt_with(self._settings),
            parts=self._pipeline.save(),
        )

    def restore(self, checkpoint: Checkpoint, logged: Sequence[Alert]) -> Status:
        """`logged` are the pipeline's alerts that the log has open. Raises ValueError if it does not fit."""
        wanted = learnt_with(self._settings)
        if changed := [key for key in wanted if checkpoint.learnt_with.get(key) != wanted[key]]:
            raise ValueError(f"it was learnt with other settings for {' and '.join(changed)}")
        pipeline = self._new_pipeline(checkpoint.layout, 0.0)
        for part, reason in pipeline.load(checkpoint.parts).items():
            logger.warning("%s: %s learns anew: %s", self.stream, part, reason)
        pipeline.stand_by(self._standby_s)
        self._pipeline, self._run, self._position = pipeline, checkpoint.run, checkpoint.position
        self._stretch_start_s, self._logged = pipeline.time_s, logged
        return self._status()

    def _adjust(self, change: Adjust) -> Results:
        self._bed, pipeline, results = change.settings, self._pipeline, Results()
        self._learnt = change.learnt or self._learnt
        if pipeline is None:
            self._standby_s = self._standby_s if change.standby_s is None else change.standby_s
            return results
        pipeline.learn(self._learnt)
        results.extend(pipeline.adjust(self._bed))
        if change.standby_s is not None:
            results.extend(pipeline.stand_by(change.standby_s))
        if self._logged is not None:
            self._logged = [
                a for a in self._logged if not change.standby_s and a.kind not in self._bed.alarms.off
            ]
        return results

    def _go_on(self, event: Block | Gap, shed: bool, results: Results) -> None:
        """An exception that no part contains costs its block and the baseline. The stream goes on."""
        pipeline = self._pipeline
        assert pipeline is not None, "a stream's first event is a Start"
        pipeline.only_alarms = self._only_alarms
        rows = event.rows if isinstance(event, Gap) else len(event.samples)
        end_s = pipeline.time_s + rows / pipeline.layout.rate
        if isinstance(event, Block):
            self._position = event.position + rows
        elif self._position is not None:
            self._position += rows
        try:
            results.extend(self._take(pipeline, event, shed))
        except Exception:
            self._pipeline = self._new_pipeline(pipeline.layout, end_s)
            self._pipeline.clock_origin = pipeline.clock_origin
            results.extend(pipeline.close("the analysis failed"))
            raise

    def _take(self, pipeline: Pipeline, event: Block | Gap, shed: bool) -> Results:
        logged, self._logged = self._logged, None
        if isinstance(event, Gap):
            return pipeline.skip(event.rows) if logged is None else pipeline.resume(logged, *event)
        results = Results() if logged is None else pipeline.resume(logged, 0)
        results.extend(pipeline.feed(event.samples, event.time, shed))
        return results

    def _start(self, start: Start) -> Results:
        old, outcome = self._pipeline, start.cause if start.same_sender else _STARTED_AGAIN
        if start.same_patient and old is not None:
            logged, self._logged = self._logged, None
            results = Results() if logged is None else old.resume(logged, 0)
            results.extend(old.restart(outcome))
            self._run, self._position = start.run, None
            return results
        results, start_s = Results(), old.time_s if old else 0.0
        if self._logged is not None:
            results.alerts = [ended(alert, start_s, outcome) for alert in self._logged]
            # To this process, a stream that does not go on from its checkpoint is a new one.
            self._logged, start_s = ((), start_s) if start.same_sender else (None, 0.0)
        elif old is not None:
            results = old.close(outcome)
        self._pipeline = self._new_pipeline(start.layout, start_s)
        self._stretch_start_s = start_s
        if start.same_sender and old is not None:
            self._pipeline.clock_origin = old.clock_origin
        else:
            self._run, self._position = start.run, None
        return results

    def _new_pipeline(self, layout: Layout, start_s: float) -> Pipeline:
        custom = InProcesses(self._settings.custom_measures)
        pipeline = Pipeline(self.stream, layout, self._settings, start_s, self._guard, custom)
        pipeline.adjust(self._bed)
        pipeline.learn(self._learnt)
        pipeline.stand_by(self._pipeline.standby_left_s if self._pipeline else self._standby_s)
        return pipeline

    def _status(self) -> Status:
        if (pipeline := self._pipeline) is None:
            return Status(in_standby=self._standby_s > 0)
        wanted_s = (pipeline.rows_to_next_step - 0.5) / pipeline.layout.rate
        return Status(
            pipeline.time_s,
            pipeline.clock_origin,
            self._stretch_start_s,
            self._position,
            pipeline.learning,
            wanted_s,
            pipeline.unarmed,
            pipeline.standby_left_s > 0,
        )
