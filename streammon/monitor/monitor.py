"""Routes frames to their streams, and sees each stream through from its first frame to its retirement."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable, Sequence
from functools import partial

from streammon.alerts.arming import why_unwatched
from streammon.alerts.event import NOBODY, Author
from streammon.alerts.slot import ended
from streammon.config.monitor_settings import Config
from streammon.core.channels import Layout
from streammon.core.throttled_log import ThrottledLog
from streammon.monitor.beds.bed import LiveStream
from streammon.monitor.beds.montages import Montages
from streammon.monitor.bedside import Bedside
from streammon.monitor.engine import Engine
from streammon.monitor.learning import Learning
from streammon.monitor.own_alarms import OwnAlarms
from streammon.monitor.publisher import Publisher
from streammon.monitor.registry import ADMISSION_REASONS, StreamRegistry
from streammon.monitor.scheduler import Scheduler
from streammon.monitor.sinks.sink import Sink
from streammon.monitor.storage.alert_log import AlertLog
from streammon.monitor.storage.storage import Storage
from streammon.monitor.surrogate_runner import SurrogateRunner
from streammon.monitor.workers.stream_analysis import RESET
from streammon.pipeline.clinical import never_armed
from streammon.transport.frame import DECODING_REASONS, Frame, RejectedFrame, decode_frame
from streammon.transport.ordering import ORDERING_REASONS, Start

logger = logging.getLogger(__name__)


class Monitor:
    def __init__(
        self,
        config: Config,
        alert_log: AlertLog,
        sinks: Sequence[Sink],
        engine: Engine,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.config, self.clock = config, clock
        self.rejected = dict.fromkeys((*DECODING_REASONS, *ADMISSION_REASONS), 0)
        self.dropped = dict.fromkeys(ORDERING_REASONS, 0)
        self.retired = 0
        self.log = log = ThrottledLog(logger, clock)
        self.publisher = Publisher(alert_log, sinks, log, clock)
        self.tracker = self.publisher.tracker
        self.storage = Storage(config, log)
        self.own_alarms = OwnAlarms(
            self.tracker, self.publisher.outboxes, self.storage, config.alarms.delivery_failed_after_s
        )
        self.source_problems: dict[str, str] = {}  # by source
        self.registry = StreamRegistry(config, self.new_stream, self._retire_longest_lost)
        self.streams = self.registry.streams
        self.surrogates = SurrogateRunner(config.surrogates, engine, self.publisher, log, clock)
        self.scheduler = Scheduler(
            self.streams, engine, self.publisher, self.surrogates, self.storage, log, clock
        )
        self.bedside = Bedside(config, self.tracker, self.scheduler, self.storage, clock)
        self.learning = Learning(config, self.streams, self.bedside, self.scheduler, self.storage, alert_log)
        self.stays = alert_log.stays
        self.tracker.analysed = lambda name: self.streams[name].stays[0] if name in self.streams else None
        self._montages = Montages(config.montage, log)
        self.engine = engine

    async def compile(self) -> None:
        await self.engine.prepare(self.scheduler.can_alarm.set)
        self.scheduler.can_alarm.set()
        self.scheduler.compiled.set()

    def accept(self, payload: bytes) -> None:
        try:
            self.accept_frame(decode_frame(payload))
        except RejectedFrame as error:
            self.reject(error)

    def accept_frame(self, frame: Frame) -> None:
        if self.scheduler.stopping:
            self.log.log(
                logging.WARNING, "stopping", "stopping; frames that are still arriving are not analysed"
            )
            return
        known, now = self.streams.get(frame.stream), self.clock()
        may_go_on = known is not None and known.may_go_on_with(frame, now)
        frame = self._montages.apply(frame, known.layout if known else None, may_go_on)
        try:
            stream = self.registry.admit(frame)
        except RejectedFrame as error:
            if known is None:
                self._montages.forget(frame.stream)
            self.reject(error)
            return
        stream.push(frame, now, time.time())
        self.scheduler.schedule(stream, now)

    def reject(self, error: RejectedFrame) -> None:
        self.rejected[error.reason] += 1
        self.log.log(logging.WARNING, error.reason, f"rejected a frame ({error.reason}): {error}")

    def note_problem(self, source: str, problem: str) -> None:
        if problem and problem != self.source_problems.get(source):
            logger.error("%s", problem)
        self.source_problems[source] = problem
        if not problem:
            del self.source_problems[source]

    async def wait_for_room(self) -> None:
        await self.scheduler.wait_for_room()

    def index_by_the_clock(self, stream: str, ago_s: float) -> int | None:
        return (
            self.streams[stream].index_by_the_clock(self.clock() - ago_s) if stream in self.streams else None
        )

    def new_stream(self, name: str) -> LiveStream:
        stay = self.stays.open.get(name) or self.stays.begin(name)
        return LiveStream(
            name, self.config, stay, self.clock(), partial(self._dropped, name), partial(self._started, name)
        )

    def reset(self, stream: LiveStream, author: Author, label: str = "") -> None:
        """For a new patient. What has come so far is still analysed as the last one's."""
        self.tracker.note_patient_gone("reset", stream.name, author)
        self.tracker.close_latched(stream.name, author)
        if stream.layout is not None:
            logger.info("%s: %s", stream.name, RESET)
            stream.reset_by = author
            self._montages.judge_anew(stream.name)
            stream.backlog.put(Start(stream.layout, RESET, same_sender=True))
            self.bedside.begin_stay(stream, label)

    def retire(self, stream: LiveStream, author: Author = NOBODY) -> None:
        """Its latched alarms stay. An expected stream starts waiting again."""
        name = stream.name
        self.scheduler.abandon(name)
        self.surrogates.abandon(name)
        self.engine.forget(stream.analysis)
        self.end_alerts(name, stream.status.time_s, "the stream was retired")
        stream.flush_recording()
        self.storage.forget(name)
        self.registry.remove(name)
        self._montages.forget(name)
        self.retired += 1
        self.tracker.note_patient_gone("retired", name, author)
        self.stays.end(name)
        self.tracker.log.write_changes()
        self.log.log(logging.INFO, "retired", f"{name}: retired")
        if name in self.config.streams.expected:
            self.registry.add(self.new_stream(name))

    def end_alerts(self, name: str, time_s: float, outcome: str) -> None:
        for alert in self.tracker.open_alerts(name):
            self.tracker.record(ended(alert, time_s, outcome))

    def stuck_streams(self) -> int:
        now = self.clock()
        return sum(bool(stream.watchdog.stuck_s(now)) for stream in self.streams.values())

    async def finish(self, patience_s: float) -> None:
        """Take no more frames, analyse what has come, and save what was learnt."""
        self.scheduler.stopping = True
        for stream in self.streams.values():
            stream.sequencer.flush()
            self.scheduler.schedule(stream, self.clock())
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                for tasks in (self.scheduler.busy, self.surrogates.busy):
                    while tasks:
                        await asyncio.wait(tasks.values())
        for name in list(self.surrogates.busy):
            logger.warning("%s: stopped with surrogate tests still to run", name)
            self.surrogates.abandon(name)
        for name in self.scheduler.busy:
            logger.warning("%s: stopped with %.1f s not analysed", name, self.streams[name].backlog.seconds)
            self.streams[name].backlog.clear()
        if self.scheduler.busy:
            await asyncio.wait(self.scheduler.busy.values(), timeout=1)
        for stream in list(self.streams.values()):
            self.publisher.unsent_tests(stream)
            stream.flush_recording()
            self.stays.note_changed(stream.stay)
            if stream.name in self.scheduler.busy:
                self.scheduler.abandon(stream.name)
            elif self.storage.checkpoints and stream.checkpoints.unsaved_s:
                await self.scheduler.save(stream)

    def _retire_longest_lost(self) -> bool:
        lost = [stream for stream in self.streams.values() if self.may_retire(stream)]
        if lost:
            self.retire(min(lost, key=lambda stream: stream.watchdog.heard_at))
        return bool(lost)

    def may_retire(self, stream: LiveStream) -> bool:
        expected = stream.name in self.config.streams.expected
        return stream.watchdog.lost.alert is not None and not expected and not stream.backlog

    def _dropped(self, name: str, reason: str) -> None:
        self.dropped[reason] += 1
        self.log.log(logging.INFO, reason, f"{name}: dropped a frame ({reason})")

    def _started(self, name: str, start: Start, after_long_break: bool) -> None:
        count, rate = len(start.layout.names), start.layout.rate
        message = f"{name}: {start.cause}; learning {count} channel{'s' * (count > 1)} at {rate:g} Hz"
        if start.same_sender:  # another device, so perhaps another patient
            self.bedside.begin_stay(self.streams[name], "")
        if start.same_patient:
            message = f"{name}: {start.cause}; the clinical alarms go on, and transition learns anew"
            if after_long_break:
                self.tracker.withdraw_acknowledgements(name)
        self.log.log(logging.INFO, f"{start.cause} {name}", message)
        if not start.same_patient:
            self.warn_if_unwatched(name, start.layout)

    def warn_if_unwatched(self, name: str, layout: Layout) -> None:
        if why := why_unwatched(never_armed(layout)):
            message = f"{name}: NO SEIZURE OR CARDIAC ALARM watches this stream: {why}"
            self.log.log(
                logging.WARNING, f"unwatched {name}", f"{message}; a montage's `kinds` says what a channel is"
            )
