"""The part of a bed that runs in a worker. Its results depend on nothing but the orders that it has had."""

import io
import logging
import pickle
import time
from collections.abc import Sequence

from streammon.alerts.alert import Alert
from streammon.alerts.learnt import Learnt
from streammon.alerts.slot import ended
from streammon.core.channels import Layout
from streammon.detectors.ecg.model import HeartModel, load_heart_model
from streammon.detectors.eeg.model import SeizureModel, load_model
from streammon.detectors.settings import AnalysisSettings, BedSettings
from streammon.monitor.sinks.messages import Encoded, encoded_channels
from streammon.monitor.storage.checkpoint_format import Checkpoint, learnt_with
from streammon.monitor.workers.measure_processes import InProcesses
from streammon.monitor.workers.orders import Adjust, BatchOutcome, Begin, Discharge, Order, Pause, Status
from streammon.pipeline.guard import LiveGuard
from streammon.pipeline.open_alerts import SWITCHED_OFF_OUTCOME
from streammon.pipeline.pipeline import PUT_ON_STANDBY, Pipeline
from streammon.pipeline.results import Results
from streammon.transport.ordering import Block, Gap, Marked

_STARTED_AGAIN = "the stream started again"

logger = logging.getLogger(__name__)


class StreamAnalysis:
    """Gives each stretch of a stream a fresh pipeline, on one time axis."""

    def __init__(
        self, stream: str, settings: AnalysisSettings, adjusted: Adjust | None = None, highest_regime: int = 0
    ) -> None:
        self.stream, self._settings = stream, settings
        self._adjusted = adjusted or Adjust(BedSettings(), False, Learnt())
        self._guard = LiveGuard(time.thread_time)
        self._pipeline: Pipeline | None = None
        self._highest_regime = highest_regime  # of the stay, before the present pipeline
        self._run: str | None = None
        self._position: int | None = None
        self._stretch_start_s = self._closed_s = 0.0
        self._closed_origin: float | None = None  # the last pipeline's `clock_origin`
        self._logged: Sequence[Alert] | None = None  # open alerts, from a checkpoint until the stream goes on

    @property
    def status(self) -> Status:
        if (pipeline := self._pipeline) is None:
            return Status(self._closed_s)
        return Status(
            pipeline.time_s,
            pipeline.clock_origin,
            self._stretch_start_s,
            self._position,
            pipeline.learning,
            pipeline.to_next_result_s,
            pipeline.unarmed,
            self._adjusted.in_standby,
        )

    def analyse(self, orders: Sequence[Order], shed: bool, only_alarms: bool = False) -> BatchOutcome:
        results = Results()
        for order in orders:
            with self._guard("filters_and_windows"):
                if isinstance(order, Begin):
                    results.extend(self._begin(order))
                elif isinstance(order, Adjust):
                    results.extend(self._adjust(order))
                elif isinstance(order, Discharge):
                    results.extend(self._close(order.outcome))
                    self._highest_regime = 0
                elif isinstance(order, Pause):
                    self._pause(order.seconds)
                elif isinstance(order, Marked):
                    results.extend(self._mark(order))
                else:
                    results.extend(self._go_on(order, shed, only_alarms))
        measures, published = self._settings.measures, list[Encoded]()
        with self._guard("messages"):
            chosen = results.own_measurements if measures.has_own_windows else results.measurements
            published += (Encoded(each, encoded_channels(each, measures.published)) for each in chosen)
        return BatchOutcome(results, self.status, *self._guard.take(), published)

    def snapshot(self) -> bytes:
        """A pickle, from which another worker of this monitor goes on exactly. It only names the models."""
        pickler = pickle.Pickler(file := io.BytesIO(), pickle.HIGHEST_PROTOCOL)
        pickler.dispatch_table = {
            SeizureModel: lambda _: (load_model, (self._settings.seizure.model,)),
            HeartModel: lambda _: (load_heart_model, (self._settings.heart.model,)),
        }
        pickler.dump(self)
        return file.getvalue()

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

    def restore(self, checkpoint: Checkpoint, logged: Sequence[Alert]) -> None:
        """`logged` are the pipeline's alerts that the log has open. Raises ValueError if it does not fit."""
        wanted = learnt_with(self._settings)
        if changed := [key for key in wanted if checkpoint.learnt_with.get(key) != wanted[key]]:
            raise ValueError(f"it was learnt with other settings for {' and '.join(changed)}")
        pipeline = self._new_pipeline(checkpoint.layout, 0.0)
        for part, reason in pipeline.load(checkpoint.parts).items():
            logger.warning("%s: %s learns anew: %s", self.stream, part, reason)
        pipeline.regimes.highest = max(pipeline.regimes.highest, self._highest_regime)
        self._pipeline, self._run, self._position = pipeline, checkpoint.run, checkpoint.position
        self._stretch_start_s, self._logged = pipeline.time_s, logged
        self._adjust(self._adjusted)

    def _adjust(self, adjusted: Adjust) -> Results:
        self._adjusted, pipeline, results = adjusted, self._pipeline, Results()
        if pipeline is None:
            return results
        pipeline.learn(adjusted.learnt)
        results.extend(pipeline.adjust(adjusted.settings))
        results.extend(pipeline.stand_by(adjusted.in_standby))
        if self._logged:
            over = [a for a in self._logged if adjusted.in_standby or a.kind in adjusted.settings.alarms.off]
            outcome = PUT_ON_STANDBY if adjusted.in_standby else SWITCHED_OFF_OUTCOME
            results.alerts += [ended(alert, pipeline.time_s, outcome) for alert in over]
            self._logged = [alert for alert in self._logged if alert not in over]
        return results

    def _go_on(self, order: Block | Gap, shed: bool, only_alarms: bool) -> Results:
        pipeline, logged, self._logged = self._pipeline, self._logged, None
        assert pipeline is not None, "signal follows a Begin"
        pipeline.only_alarms = only_alarms
        rows = order.rows if isinstance(order, Gap) else len(order.samples)
        end_s, was_open = pipeline.time_s + rows / pipeline.layout.rate, logged or pipeline.open_alerts
        if isinstance(order, Block):
            self._position = order.position + rows
        elif self._position is not None:
            self._position += rows
        try:
            if isinstance(order, Gap):
                return pipeline.skip(order.rows) if logged is None else pipeline.resume(logged, *order)
            results = Results() if logged is None else pipeline.resume(logged, 0)
            results.extend(pipeline.feed(order.samples, order.time, shed))
        except Exception:
            # The filters or the windows have failed. New ones take over, and may find the open alerts again.
            self._highest_regime = pipeline.regimes.highest
            self._pipeline, self._logged = self._new_pipeline(pipeline.layout, end_s), was_open
            self._pipeline.clock_origin = pipeline.clock_origin
            self._adjust(self._adjusted)
            raise
        return results

    def _begin(self, begin: Begin) -> Results:
        self._run, self._position = begin.run, None
        if begin.same_patient and (pipeline := self._pipeline) is not None:
            logged, self._logged, self._stretch_start_s = self._logged, None, pipeline.time_s
            results = Results() if logged is None else pipeline.resume(logged, 0)
            pipeline.restart()
            return results
        # A stream that does not go on from its checkpoint is a new one, from second 0.
        before, is_new, results = self._pipeline, self._logged is not None, self._close(_STARTED_AGAIN)
        self._stretch_start_s = 0.0 if is_new else self._closed_s + begin.skipped_s
        self._pipeline = self._new_pipeline(begin.layout, self._stretch_start_s)
        if before is not None and before.layout == begin.layout:
            self._pipeline.regimes.take_over(before.regimes)
        self._pipeline.clock_origin = self._closed_origin if begin.same_sender else None
        self._adjust(self._adjusted)
        return results

    def _mark(self, marked: Marked) -> Results:
        pipeline = self._pipeline
        assert pipeline is not None, "markers follow a Begin"
        return pipeline.mark(marked.in_seconds(pipeline.time_s, pipeline.layout.rate))

    def _pause(self, seconds: float) -> None:
        if (pipeline := self._pipeline) is not None and pipeline.clock_origin is not None:
            pipeline.clock_origin += seconds

    def _close(self, outcome: str) -> Results:
        pipeline, logged, self._pipeline, self._logged = self._pipeline, self._logged, None, None
        if pipeline is None:
            return Results()
        self._closed_s, self._closed_origin = pipeline.time_s, pipeline.clock_origin
        self._highest_regime = pipeline.regimes.highest - (not pipeline.regimes.has_begun)
        if logged is None:
            return pipeline.close(outcome)
        return Results(alerts=[ended(alert, pipeline.time_s, outcome) for alert in logged])

    def _new_pipeline(self, layout: Layout, start_s: float) -> Pipeline:
        custom = InProcesses(self._settings.custom_measures)
        return Pipeline(
            self.stream,
            layout,
            self._settings,
            start_s,
            self._guard,
            custom,
            first_regime=self._highest_regime + 1,
        )
