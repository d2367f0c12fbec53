"""The part of a live stream that runs on a worker thread."""

from collections.abc import Sequence
from typing import NamedTuple

from streammon.alerts.alert import Alert
from streammon.alerts.slot import ended
from streammon.ingest.sequencer import Block, Event, Gap, Start
from streammon.pipeline.guard import Failure
from streammon.pipeline.results import Results
from streammon.pipeline.settings import AnalysisSettings
from streammon.pipeline.snapshot import restore, snapshot
from streammon.pipeline.stream import Pipeline
from streammon.service.keeping.checkpoints import Checkpoint, learnt_with

RESET = "the baseline was reset"
_STARTED_AGAIN = "the stream started again"


class Status(NamedTuple):
    """Where the analysis stands after a turn."""

    time_s: float = 0.0
    clock_origin: float | None = None
    stretch_start_s: float = 0.0
    position: int | None = None  # the sender's index of the next row
    learning: bool = True


class Analyst:
    """Gives each stretch of a stream a fresh pipeline, on one time axis."""

    def __init__(self, stream: str, settings: AnalysisSettings) -> None:
        self._stream = stream
        self._settings = settings
        self._pipeline: Pipeline | None = None
        self._run: str | None = None
        self._position: int | None = None
        self._stretch_start_s = 0.0
        self._logged: Sequence[Alert] | None = None  # from a checkpoint until the stream goes on

    def analyse(self, events: Sequence[Event], shed: bool) -> tuple[Results, Status]:
        """An exception that no part contains costs its block and the baseline. The stream goes on."""
        results = Results()
        for event in events:
            if isinstance(event, Start):
                results.extend(self._start(event))
                continue
            pipeline = self._pipeline
            assert pipeline is not None, "a stream's first event is a Start"
            rows = event.rows if isinstance(event, Gap) else len(event.samples)
            end_s = pipeline.time_s + rows / pipeline.layout.rate
            try:
                results.extend(self._take(pipeline, event, shed))
            except Exception as error:
                results.failures.append(Failure("the analysis, so the baseline is learnt anew", error))
                results.extend(pipeline.close("the analysis failed"))
                self._pipeline = Pipeline(self._stream, pipeline.layout, self._settings, end_s, tolerant=True)
                self._pipeline.clock_origin = pipeline.clock_origin
            if isinstance(event, Block):
                self._position = event.position + rows
            elif self._position is not None:
                self._position += rows
        return results, self._status()

    def checkpoint(self) -> Checkpoint | None:
        if self._pipeline is None or self._position is None:
            return None
        layout, settings = self._pipeline.layout, learnt_with(self._settings)
        return Checkpoint(self._stream, layout, self._run, self._position, settings, snapshot(self._pipeline))

    def restore(self, checkpoint: Checkpoint, logged: Sequence[Alert]) -> Status:
        """`logged` are the pipeline's alerts that the log has open. Raises ValueError if it does not fit."""
        wanted = learnt_with(self._settings)
        if changed := [key for key in wanted if checkpoint.learnt_with.get(key) != wanted[key]]:
            raise ValueError(f"it was learnt with other settings for {' and '.join(changed)}")
        pipeline = Pipeline(self._stream, checkpoint.layout, self._settings, tolerant=True)
        restore(pipeline, checkpoint.pipeline)
        self._pipeline, self._run, self._position = pipeline, checkpoint.run, checkpoint.position
        self._stretch_start_s, self._logged = pipeline.time_s, logged
        return self._status()

    def _take(self, pipeline: Pipeline, event: Block | Gap, shed: bool) -> Results:
        logged, self._logged = self._logged, None
        if isinstance(event, Gap):
            return pipeline.skip(event.rows) if logged is None else pipeline.resume(logged, event.rows)
        results = Results() if logged is None else pipeline.resume(logged, 0)
        results.extend(pipeline.feed(event.samples, event.time, shed))
        return results

    def _start(self, start: Start) -> Results:
        old, outcome = self._pipeline, start.cause if start.same_sender else _STARTED_AGAIN
        results, start_s = Results(), old.time_s if old else 0.0
        if self._logged is not None:
            results.alerts = [ended(alert, start_s, outcome) for alert in self._logged]
            # To this process, a stream that does not go on from its checkpoint is a new one.
            self._logged, start_s = ((), start_s) if start.same_sender else (None, 0.0)
        elif old is not None:
            results = old.close(outcome)
        self._pipeline = Pipeline(self._stream, start.layout, self._settings, start_s, tolerant=True)
        self._stretch_start_s = start_s
        if start.same_sender and old is not None:
            self._pipeline.clock_origin = old.clock_origin
        else:
            self._run, self._position = start.run, None
        return results

    def _status(self) -> Status:
        if (pipeline := self._pipeline) is None:
            return Status()
        return Status(
            pipeline.time_s, pipeline.clock_origin, self._stretch_start_s, self._position, pipeline.learning
        )
