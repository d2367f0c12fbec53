"""What the monitor does by the clock, whether or not frames come."""

import asyncio
import logging
import math

from streammon.core.memory import return_free_memory
from streammon.monitor.beds.bed import Bed
from streammon.monitor.monitor import Monitor
from streammon.monitor.storage.alert_log_file import FAILURES
from streammon.pipeline.guard import Failure

_INTERVAL_S = 0.2
_IDLE_S = 3.0
# After a pause of the monitor itself that is this long, frames may be waiting unread.
_PAUSE_S = 2.0
_DISK_S, _PRUNE_S = 2.0, 3600.0
# Memory that is given back must be mapped anew when it is next used, so a busy monitor does that seldom.
_TRIM_WHILE_IDLE_S, _TRIM_S = 1.0, 10.0

logger = logging.getLogger(__name__)


class Housekeeping:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self._ticked_at = monitor, monitor.clock()
        self._trimmed_at = self._looked_at = -math.inf

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._prune())
            while True:
                self.tick()
                await asyncio.sleep(_INTERVAL_S)

    def tick(self) -> None:
        monitor, now = self._monitor, self._monitor.clock()
        was_paused, self._ticked_at = now - self._ticked_at > _PAUSE_S, now
        for bed in list(monitor.beds.values()):
            try:
                self._visit(bed, now, was_paused)
            except Exception as error:
                bed.analysis.fail(Failure("the housekeeping", error))
        monitor.registry.recount()
        if checkpoints := monitor.storage.checkpoints:
            checkpoints.note_progress({name: bed.analysis.reached for name, bed in monitor.beds.items()})
        monitor.tracker.remind(monitor.config.alarms.remind_s)
        monitor.own_alarms.check(now)
        heard_at = max((bed.feed.last_frame_at for bed in monitor.beds.values()), default=-math.inf)
        if now - max(self._trimmed_at, heard_at) > _TRIM_WHILE_IDLE_S or now - self._trimmed_at > _TRIM_S:
            self._trimmed_at = now
            monitor.tracker.log.trim()
            return_free_memory()
        if now - self._looked_at > _DISK_S:
            self._looked_at = now
            monitor.storage.look_at_disk()
            while checkpoints and checkpoints.lost:
                if needy := monitor.beds.get(checkpoints.lost.pop()):
                    needy.analysis.checkpoints.replace_lost()

    def _visit(self, bed: Bed, now: float, was_paused: bool) -> None:
        monitor = self._monitor
        if was_paused:
            bed.excuse()
        bed.check()
        monitor.scheduler.schedule(bed)
        if bed.chart is not None:
            if bed.name not in monitor.scheduler.busy and now - bed.feed.last_frame_at > _IDLE_S:
                monitor.publisher.unsent_tests(bed.chart)
            monitor.learning.complete_if_due(bed.chart.stay)
        if bed.silent_s > monitor.config.streams.retire_after_s and monitor.may_retire(bed):
            monitor.retire(bed)

    async def _prune(self) -> None:
        monitor = self._monitor
        while True:
            await monitor.tracker.log.mend_if_damaged()
            if days := monitor.config.alarms.retention_days:
                monitor.storage.prune(before := monitor.clock() - days * 86_400)
                try:
                    await monitor.tracker.log.prune(before)
                except FAILURES as error:
                    logger.warning("old alerts could not be deleted: %s", error)
            await asyncio.sleep(_PRUNE_S)
