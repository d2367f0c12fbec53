"""What the monitor does by the clock, whether or not frames come."""

import asyncio
import logging
import math
import time

from streammon.core.memory import return_free_memory
from streammon.monitor.beds.bed import LiveStream
from streammon.monitor.monitor import Monitor
from streammon.pipeline.guard import Failure

_INTERVAL_S = 0.2
_IDLE_S = 3.0
# After a pause this long, frames may be waiting unread.
_DEAF_S = 2.0
_RETRY_LOG_S, _DISK_S, _PRUNE_S = 1.0, 2.0, 3600.0
# Memory that is given back must be mapped anew when it is next used, so a busy monitor does that seldom.
_TRIM_WHILE_IDLE_S, _TRIM_S = 1.0, 30.0

logger = logging.getLogger(__name__)


class Housekeeping:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._listened_at, self._openings = monitor.clock(), 0
        self._retried_at = self._pruned_at = self._trimmed_at = self._looked_at = -math.inf

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._monitor.compile())
            await self._monitor.scheduler.can_alarm.wait()
            while True:
                self.tick()
                await asyncio.sleep(_INTERVAL_S)

    def tick(self) -> None:
        monitor, now = self._monitor, self._monitor.clock()
        deaf = now - self._listened_at > _DEAF_S
        if not monitor.scheduler.crowded or monitor.scheduler.openings != self._openings:
            self._listened_at, self._openings = now, monitor.scheduler.openings
        for stream in list(monitor.streams.values()):
            try:
                self._visit(stream, now, deaf)
            except Exception as error:
                monitor.scheduler.fail(stream, Failure("the housekeeping", error))
        monitor.registry.recount()
        if checkpoints := monitor.storage.checkpoints:
            checkpoints.note_progress({name: stream.reached for name, stream in monitor.streams.items()})
        monitor.tracker.remind(monitor.config.alarms.remind_s)
        self._tend_log(now)
        monitor.own_alarms.check(now)
        heard_at = max((stream.last_frame_at for stream in monitor.streams.values()), default=-math.inf)
        if now - max(self._trimmed_at, heard_at) > _TRIM_WHILE_IDLE_S or now - self._trimmed_at > _TRIM_S:
            self._trimmed_at = now
            return_free_memory()
        if now - self._looked_at > _DISK_S:
            self._looked_at = now
            monitor.storage.look_at_disk()

    def _visit(self, stream: LiveStream, now: float, deaf: bool) -> None:
        monitor, watchdog = self._monitor, stream.watchdog
        stream.sequencer.release(now)
        monitor.scheduler.schedule(stream, now)
        caught_up = stream.name not in monitor.scheduler.busy
        if caught_up and now - stream.last_frame_at > _IDLE_S:
            monitor.publisher.unsent_tests(stream)
        monitor.bedside.end_standby_if_due(stream, now)
        monitor.learning.complete_if_due(stream)
        if deaf or stream.standby_until is not None:
            watchdog.excuse(now)
        alerts = watchdog.check(now, stream.status.time_s, stream.strain, caught_up)
        monitor.publisher.alerts(stream, alerts)
        if alerts and watchdog.lost.alert in alerts:
            stream.flush_recording()
        if now - watchdog.heard_at > monitor.config.streams.retire_after_s and monitor.may_retire(stream):
            monitor.retire(stream)

    def _tend_log(self, now: float) -> None:
        monitor, log = self._monitor, self._monitor.tracker.log
        if log.failure and now - self._retried_at > _RETRY_LOG_S:
            self._retried_at = now
            if log.flush():
                logger.info("the alert log is written again")
        if (days := monitor.config.alarms.retention_days) and now - self._pruned_at > _PRUNE_S:
            self._pruned_at, before = now, time.time() - days * 86_400
            log.prune(before)
            if monitor.storage.edf_files is not None:
                monitor.storage.edf_files.prune(before)
