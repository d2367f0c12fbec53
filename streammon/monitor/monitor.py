"""Routes frames to their beds, and holds the parts that the beds share."""

import asyncio
import contextlib
import logging
from collections import Counter
from collections.abc import Callable, Collection, Sequence

from streammon.alerts.event import NOBODY, Author
from streammon.config.monitor_settings import Config
from streammon.core.throttled_log import ThrottledLog
from streammon.monitor.backpressure import Backpressure
from streammon.monitor.beds.arming import Arming, arming
from streammon.monitor.beds.bed import Bed
from streammon.monitor.beds.context import BedContext
from streammon.monitor.beds.feed import DROPPING_REASONS
from streammon.monitor.beds.montages import Montages
from streammon.monitor.learning import Learning
from streammon.monitor.life_cycle import AlertTracker
from streammon.monitor.own_alarms import OwnAlarms
from streammon.monitor.publisher import Publisher
from streammon.monitor.registry import ADMISSION_REASONS, BedRegistry
from streammon.monitor.scheduler import Scheduler
from streammon.monitor.sinks.sink import Sink
from streammon.monitor.stay_actions import StayActions
from streammon.monitor.storage.alert_log import AlertLog
from streammon.monitor.storage.storage import Storage
from streammon.monitor.surrogate_runner import SurrogateRunner
from streammon.monitor.workers.engine import Engine
from streammon.monitor.workers.launcher import Launcher
from streammon.transport.frame import DECODING_REASONS, Frame, RejectedFrame, decode_frame

_LAST_BATCHES_S, _LAST_CHECKPOINTS_S = 1.0, 10.0

logger = logging.getLogger(__name__)


class Monitor:
    def __init__(
        self, config: Config, alert_log: AlertLog, sinks: Sequence[Sink], launcher: Launcher
    ) -> None:
        self.config, self.clock, self.stays = config, alert_log.clock, alert_log.stays
        self.rejected = dict.fromkeys((*DECODING_REASONS, *ADMISSION_REASONS), 0)
        self.dropped = Counter(dict.fromkeys(DROPPING_REASONS, 0))
        self.retired = 0
        self.source_problems: dict[str, str] = {}  # by source
        self.other_problems: dict[str, str] = {}  # sentences for the page
        self.awaited: dict[str, str] = {}  # by source: why it has brought no stream yet
        self.log = log = ThrottledLog(logger, self.clock)
        self.engine, self.storage = Engine(launcher, config), Storage(config, log)
        self.publisher = Publisher(alert_log.writer, sinks, log)
        self.tracker = tracker = AlertTracker(alert_log, self.publisher.announce)
        self._context = context = BedContext(
            config,
            self.clock,
            tracker,
            self.storage,
            self.engine,
            Montages(config.montage, log),
            log,
            self.dropped,
        )
        self.registry = BedRegistry(config, self.new_bed, self._retire_longest_lost)
        self.beds = self.registry.beds
        self.surrogates = SurrogateRunner(context)
        self.scheduler = Scheduler(context, self.publisher, self.surrogates)
        self.own_alarms = OwnAlarms(tracker, self.publisher.outboxes, self.storage, self.awaited, config)
        self.stay_actions = StayActions(tracker, self.storage)
        self.learning = Learning(config, self.beds, tracker, self.storage)
        self._backpressure, self._started_at = Backpressure(self.beds, self.scheduler), self.clock()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for part in (self.engine, self.tracker.log.writer, self.publisher):
                tasks.create_task(part.run())
            await self.engine.can_alarm.wait()
            for bed in self.beds.values():
                bed.note_outage()
                bed.excuse()

    def accept(self, payload: bytes) -> str | None:
        try:
            frame = decode_frame(payload)
        except RejectedFrame as error:
            self.reject(error)
            return None
        self.accept_frame(frame)
        bed = self.beds.get(frame.stream)
        return bed.name if bed and self._backpressure.applies_to(bed) else None

    def accept_frame(self, frame: Frame) -> None:
        if self.scheduler.stopping:
            self.log.log(
                logging.WARNING, "stopping", "stopping; frames that are still arriving are not analysed"
            )
            return
        sent, known, montages = frame, self.beds.get(frame.stream), self._context.montages
        if known is not None and not known.identify(sent):
            return
        may_go_on = known is not None and known.feed.may_go_on_with(frame, self.clock())
        frame = montages.apply(frame, known.layout if known else None, may_go_on)
        try:
            bed = self.registry.bed_for(frame)
        except RejectedFrame as error:
            if known is None:
                montages.forget(frame.stream)
            self.reject(error)
            return
        if known is None:
            bed.identify(sent)
        bed.receive(frame)
        self.scheduler.schedule(bed)

    def reject(self, error: RejectedFrame) -> None:
        self.rejected[error.reason] += 1
        self.log.log(logging.WARNING, error.reason, f"rejected a frame ({error.reason}): {error}")

    def note_problem(self, source: str, problem: str, is_news: bool = True) -> None:
        if is_news and problem and problem != self.source_problems.get(source):
            logger.error("%s", problem)
        self.source_problems[source] = problem
        if not problem:
            del self.source_problems[source]

    def note_awaited(self, source: str, reason: str) -> None:
        self.awaited[source] = reason
        if not reason:
            del self.awaited[source]

    def note_unread(self, source: object, has_unread: bool) -> None:
        if has_unread:
            self._context.unread_since.setdefault(source, self.clock())
        else:
            self._context.unread_since.pop(source, None)

    async def wait_for_room(
        self, streams: Collection[str], connected_at: Callable[[], Collection[float]] = tuple
    ) -> None:
        await self._backpressure.wait_for_room(streams, connected_at)

    def index_by_the_clock(self, stream: str, ago_s: float) -> int | None:
        return (
            self.beds[stream].feed.index_by_the_clock(self.clock() - ago_s) if stream in self.beds else None
        )

    def new_bed(self, name: str) -> Bed:
        return Bed(name, self._context)

    def arming(self, bed: Bed) -> Arming:
        return arming(bed, self.config, bool(self.publisher.outboxes))

    def may_retire(self, bed: Bed) -> bool:
        return bed.is_lost and bed.name not in self.config.streams.expected and not bed.backlog

    def retire(self, bed: Bed, author: Author = NOBODY) -> None:
        """An expected bed stays, empty."""
        self.scheduler.abandon(bed.name)
        bed.retire(author)
        self.registry.remove(bed.name)
        self.retired += 1
        self.log.log(logging.INFO, "retired", f"{bed.name}: retired")
        if bed.name in self.config.streams.expected:
            self.registry.add(self.new_bed(bed.name))

    def why_unhealthy(self) -> str:
        if stuck := sum(bool(bed.analysis.stuck_s) for bed in self.beds.values()):
            return f"the analysis of {stuck} of the streams is stuck"
        has_waited = self.clock() - self._started_at > self.config.streams.stuck_after_s
        return "no worker has started" if has_waited and not self.engine.can_alarm.is_set() else ""

    async def finish(self, patience_s: float) -> None:
        """Take no more frames, analyse what has come, and save what was learnt."""
        scheduler, surrogates = self.scheduler, self.surrogates
        scheduler.stopping = True
        for bed in self.beds.values():
            bed.feed.flush()
            scheduler.schedule(bed)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                while tasks := [*scheduler.busy.values(), *surrogates.busy.values()]:
                    await asyncio.wait(tasks)
        for name in scheduler.busy:
            logger.warning("%s: stopped with %.1f s not analysed", name, self.beds[name].backlog.seconds)
            self.beds[name].backlog.clear()
        if scheduler.busy:
            await asyncio.wait(scheduler.busy.values(), timeout=_LAST_BATCHES_S)
        for chart, task in surrogates.busy.items():
            logger.warning("%s: stopped with surrogate tests still to run", chart.stay.stream)
            task.cancel()
        await self._save_all()
        await self.publisher.send_alerts()

    async def _save_all(self) -> None:
        saves = []
        for bed in list(self.beds.values()):
            if chart := bed.analysis.chart:
                self.publisher.unsent_tests(chart)
                chart.flush()
            if bed.name in self.scheduler.busy:
                self.scheduler.abandon(bed.name)
            elif self.storage.checkpoints and bed.analysis.checkpoints.unsaved_s:
                saves.append(bed.analysis.save())
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_LAST_CHECKPOINTS_S):
                await asyncio.gather(*saves)

    def _retire_longest_lost(self) -> bool:
        lost = [bed for bed in self.beds.values() if self.may_retire(bed)]
        if lost:
            self.retire(max(lost, key=lambda bed: bed.silent_s))
        return bool(lost)
