"""Has a worker analyse a bed's backlog, and takes the results to the stay whose signal it was."""

import logging
import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from msgspec.structs import replace

from streammon.alerts.alert import WATCHDOG_KINDS, Alert
from streammon.alerts.arming import LEARNING
from streammon.alerts.event import Author
from streammon.alerts.stay import Stay
from streammon.monitor.beds.backlog import Backlog, Batch
from streammon.monitor.beds.chart import Chart
from streammon.monitor.beds.context import BedContext, BedCounts
from streammon.monitor.beds.feed import Feed
from streammon.monitor.storage.checkpoint_format import Checkpoint
from streammon.monitor.storage.checkpoint_schedule import CheckpointSchedule
from streammon.monitor.workers.orders import Adjust, BatchOutcome, Begin, Discharge, Pause, Status
from streammon.monitor.workers.remote_analysis import RemoteAnalysis
from streammon.monitor.workers.stream_analysis import StreamAnalysis
from streammon.pipeline.guard import Failure
from streammon.pipeline.results import Results
from streammon.pipeline.saved_parts import load_parts, save_parts

# A batch costs more than its samples, so frames that complete no window wait: this long at most ...
_LONGEST_REST_S = 1.5
# ... or only this long if no more frames come, or a page has just shown the traces.
_SHORT_REST_S, _VIEWED_S = 0.3, 5.0
_LATE_S = 10.0
_BACKLOG_S = 4.0


class _Discharged(NamedTuple):
    """An earlier stay, some of whose signal still waits."""

    chart: Chart
    by: Author | None


class BedAnalysis:
    def __init__(
        self, name: str, context: BedContext, feed: Feed, backlog: Backlog, counts: BedCounts
    ) -> None:
        self.checkpoints = CheckpointSchedule(context.config.streams.checkpoint_s)
        self._name, self._context, self._clock = name, context, context.clock
        self._feed, self._backlog, self._counts = feed, backlog, counts
        self._remote = RemoteAnalysis(context.engine, StreamAnalysis(name, context.config))
        self._present: Chart | None = None
        self._discharged: deque[_Discharged] = deque()
        self._off: tuple[str, ...] = ()  # the kinds of alert, as far as the analysis has come
        self._viewed_at = self._excused_at = -math.inf
        self._saving_since: float | None = None

    @property
    def chart(self) -> Chart | None:
        """Of the stay to which the analysis has come."""
        return self._discharged[0].chart if self._discharged else self._present

    @property
    def reached(self) -> int:
        """The sender's index up to which this monitor, or the last, has analysed."""
        return ((self.chart and self.chart.status.position) or 0) + self._feed.analysed_before_restart

    @property
    def stuck_s(self) -> float:
        """0 unless one call to a worker has taken `streams.stuck_after_s`."""
        since = self._backlog.batch.taken_at if self._backlog.batch else self._saving_since
        waited_s = 0.0 if since is None else self._clock() - since
        return waited_s if waited_s > self._context.config.streams.stuck_after_s else 0.0

    @property
    def late_s(self) -> float:
        """0 unless signal has waited too long, read or unread. A replay that ran ahead is given more time."""
        now = self._clock()
        waited_s, overdue_s = (
            0.0 if at is None else max(now - max(at, self._excused_at), 0.0)
            for at in (self._backlog.since, self._backlog.due)
        )
        if waited_s < self._context.config.streams.stuck_after_s:
            waited_s = overdue_s
        is_being_read = now - self._feed.heard_at < self._feed.frame_s + _LATE_S
        late_s = waited_s + (self._feed.unread_s(now) if is_being_read else 0.0)
        return late_s if late_s > _LATE_S and self._context.engine.can_alarm.is_set() else 0.0

    def holds_signal_of(self, stay: Stay) -> bool:
        return any(each.chart.stay is stay for each in self._discharged)

    def is_due(self) -> bool:
        now, backlog, chart = self._clock(), self._backlog, self.chart
        if not backlog or chart is None or backlog.since is None:
            return False
        return (
            backlog.is_urgent
            or backlog.seconds >= chart.status.wanted_s
            or now - backlog.since >= _LONGEST_REST_S
            or (now - self._viewed_at < _VIEWED_S and backlog.seconds >= _SHORT_REST_S)
            or now - self._feed.last_frame_at >= _SHORT_REST_S
        )

    def note_viewed(self) -> None:
        self._viewed_at = self._clock()

    def excuse(self) -> None:
        self._excused_at = self._clock()

    def change_chart(self, chart: Chart, outcome: str, author: Author | None) -> None:
        """What has come so far is still analysed as the last stay's."""
        last, self._present = self._present, chart
        if last is not None:
            self._discharged.append(_Discharged(last, author))
            self._feed.discharge(outcome)
        self._context.storage.forget(self._name)
        self._context.tracker.part_with_latched(self._name, chart.stay, author)

    def resume(self, chart: Chart, adjusted: Adjust, checkpoint: Checkpoint | None, reached: int) -> None:
        """Raises ValueError if the checkpoint does not fit."""
        context, stay, now = self._context, chart.stay, self._clock()
        analysis = StreamAnalysis(self._name, context.config, adjusted, stay.highest_regime)
        if checkpoint is not None:
            logged = [a for a in context.tracker.open_alerts(self._name) if a.kind not in WATCHDOG_KINDS]
            logged = [alert for alert in logged if alert.kind != "nature_change"]
            analysis.restore(checkpoint, logged)
            load_parts({"nature_change": chart.tests.tester}, checkpoint.parts)
            self._feed.resume(checkpoint, reached)
            chart.status = analysis.status
            self.checkpoints.begin(chart.status.time_s)
            if not stay.offsets:  # it is from before there were stays
                stay.begin_stretch(0.0, None, stay.last_at)
            analysed_s = self._feed.analysed_before_restart / checkpoint.rate
            stay.catch_up(chart.status.time_s + analysed_s + stay.offset_s, now)
            chart.begin_recording(checkpoint.layout)
            chart.save_signal_of(logged)
        if stay.first_s is not None and context.storage.look_back:
            stay.catch_up(max(context.storage.look_back.extent_s(stay.id) or [0.0]), now)
        self._present, self._off = chart, adjusted.settings.alarms.off
        self._remote = RemoteAnalysis(context.engine, analysis)

    def close(self) -> None:
        self._remote.close()
        for chart in filter(None, (*(each.chart for each in self._discharged), self._present)):
            chart.close()
        self._context.storage.forget(self._name)

    async def analyse_batch(self) -> tuple[Chart, BatchOutcome] | None:
        backlog, chart, held_up_s = self._backlog, self.chart, 0.0
        assert chart is not None, "only a stay has orders"
        batch, outcome = backlog.take_batch(self._clock()), None
        try:
            has_backlog = backlog.seconds - batch.signal_s > _BACKLOG_S
            outcome = await self._remote.analyse(batch.orders, backlog.falling_behind, has_backlog)
            held_up_s = outcome.held_up_s
            self._take(chart, batch, outcome)
        except Exception as error:
            self.fail(Failure("the analysis", error))
        if isinstance(batch.orders[0], Discharge):
            self._finish_discharge()
        self.checkpoints.count(batch.signal_s)
        backlog.finish_batch(self._clock(), held_up_s)
        return outcome and (chart, outcome)

    async def save(self) -> None:
        context, chart, began = self._context, self.chart, self._clock()
        self._saving_since = began
        try:
            checkpoint = await self._remote.checkpoint()
            if chart is not None:
                context.tracker.log.stays.note_changed(chart.stay)
                await context.tracker.log.writer.committed()
            if checkpoint and chart and chart is self._present and context.storage.checkpoints:
                parts = checkpoint.parts | save_parts({"nature_change": chart.tests.tester})
                heard = {"device": self._feed.device, "heard_at": self._feed.heard_at}
                context.storage.checkpoints.save(
                    replace(checkpoint, parts=parts, stay=chart.stay.id, **heard)
                )
        except Exception as error:
            self.fail(Failure("the checkpoint", error))
        self._saving_since = None
        self.checkpoints.note_taken(began, self._clock())

    def record(self, alerts: Iterable[Alert], chart: Chart) -> None:
        for alert in alerts:
            action = self._context.tracker.record(alert, chart.stay)
            self._counts.alerts[alert.kind] += action == "raised"
            if action in ("raised", "ended"):
                self.checkpoints.hasten()

    def fail(self, failure: Failure) -> None:
        self._counts.errors += 1
        message = f"{self._name}: an error in {failure.part}"
        self._context.log.log(logging.ERROR, failure.part, message, failure.error)

    def _take(self, chart: Chart, batch: Batch, outcome: BatchOutcome) -> None:
        results, first = outcome.results, batch.orders[0]
        before, chart.status = chart.status, outcome.status
        if isinstance(first, Begin):
            chart.stay.begin_stretch(chart.status.stretch_start_s, chart.status.clock_origin, self._clock())
        elif isinstance(first, Pause):
            chart.skip_pause(before.time_s, first.seconds)
        self.record(results.alerts, chart)  # early, so that nothing below can cost an alarm
        if _learning(before) - _learning(chart.status):
            self.checkpoints.hasten()
        for failure in outcome.failures:
            self.fail(failure)
        self._count(results)
        if isinstance(first, Begin):
            self._begin_stretch(chart, first, before, results)
        self._off = next(
            (o.settings.alarms.off for o in batch.orders[::-1] if isinstance(o, Adjust)), self._off
        )
        chart.follow(batch, results, self._off, bool(self.late_s))

    def _begin_stretch(self, chart: Chart, begin: Begin, before: Status, results: Results) -> None:
        self._context.tracker.log.stays.note_changed(chart.stay)
        self.checkpoints.begin(0.0)
        if begin.same_patient and chart.look_back is not None:
            chart.look_back.skip_break(chart.stay.offset_s)
            return
        chart.save_signal_of([alert for alert in results.alerts if alert.ended_s is not None])
        chart.begin_recording(begin.layout)
        self._context.storage.forget(self._name)
        # Otherwise the tester moves on by itself, once it has tested what the last stretch left.
        if not chart.status.stretch_start_s:
            self.record(chart.tests.start_afresh(before.time_s), chart)

    def _finish_discharge(self) -> None:
        chart, author = self._discharged.popleft()
        self.record(chart.tests.start_afresh(chart.status.time_s), chart)
        chart.close()
        assert self._present is not None
        self._context.tracker.part_with_latched(self._name, self._present.stay, author)

    def _count(self, results: Results) -> None:
        counts, log = self._counts, self._context.log
        counts.unmeasured += results.unmeasured
        if results.skipped_dimensions:
            counts.skipped_dimensions += results.skipped_dimensions
            log.log(logging.WARNING, "shed", f"{self._name}: falling behind; skipping the dimension")
        for miss in results.custom_misses:
            counts.custom_misses[miss.measure, miss.cause] += miss.windows
            log.log(logging.WARNING, f"{miss.cause} {miss.measure}", f"{self._name}: {miss}")


def _learning(status: Status) -> set[str]:
    return {kind for kind, reason in (status.unarmed or {}).items() if reason == LEARNING}
