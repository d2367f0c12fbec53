"""Works off the streams' backlogs, one batch a stream at a time."""

import asyncio
import logging
import math
import time
from collections import defaultdict, deque
from collections.abc import Callable, Sequence, Sized

from streammon.alerts.arming import LEARNING
from streammon.core.throttled_log import ThrottledLog
from streammon.monitor.beds.bed import LiveStream
from streammon.monitor.engine import Engine
from streammon.monitor.publisher import Publisher
from streammon.monitor.stay_progress import note_progress
from streammon.monitor.storage.storage import Storage
from streammon.monitor.surrogate_runner import SurrogateRunner
from streammon.monitor.workers.stream_analysis import RESET, BatchOutcome, Status
from streammon.pipeline.guard import Failure
from streammon.pipeline.results import Results
from streammon.recordings.recording import Recording
from streammon.transport.ordering import Adjust, Event, Start

# After this long without a frame, none is waited for.
_PAUSE_S = 0.3
# Frames that complete no window wait this long for more, since a batch costs more than its samples.
_LONGEST_REST_S = 1.5
# Streams are in step if so many of them, and such a share, have a window due within so long.
_CROWD, _CROWD_SHARE, _TOGETHER_S = 8, 0.25, 0.1
_REMEMBERED_S = 5.0
# A checkpoint waits this long for a moment in which no other stream is being analysed.
_LULL_PATIENCE_S = 0.7


def _is_due(stream: LiveStream, now: float) -> bool:
    backlog = stream.backlog
    return bool(backlog) and (
        backlog.seconds >= stream.status.wanted_s
        or now - stream.last_frame_at >= _PAUSE_S
        or stream.adjustments_waiting > 0
    )


def _learning(status: Status) -> set[str]:
    return {kind for kind, reason in (status.unarmed or {}).items() if reason == LEARNING}


class Scheduler:
    def __init__(
        self,
        streams: Sized,
        engine: Engine,
        publisher: Publisher,
        surrogates: SurrogateRunner,
        storage: Storage,
        log: ThrottledLog,
        clock: Callable[[], float],
    ) -> None:
        self.can_alarm, self.compiled = asyncio.Event(), asyncio.Event()
        self.stopping = False  # and so no more frames are waited for
        self.openings = 0  # how often the intake has gone on after a pause
        self.file: Recording | None = None  # under review; its signal is read from it, and not stored again
        self.spent_s: defaultdict[str, float] = defaultdict(float)  # processor time, by stage
        self.busy: dict[str, asyncio.Task[None]] = {}
        self._engine, self._publisher, self._surrogates = engine, publisher, surrogates
        self._storage, self._log, self._clock = storage, log, clock
        self._saving: str | None = None
        self._next_save_at = -math.inf
        self._streams, self._due_at, self._in_step_at = streams, deque[float](), -math.inf
        self._crowded: set[str] = set()
        self._room = asyncio.Event()

    def schedule(self, stream: LiveStream, now: float) -> None:
        self._note_crowding(stream, now)
        if stream.name in self.busy:
            return
        if is_due := _is_due(stream, now):
            self._note_due(now)
        if is_due or (stream.backlog and self._goes_early(stream, now)) or self._may_save(stream, now):
            self.busy[stream.name] = asyncio.create_task(self._work_off(stream))

    @property
    def crowded(self) -> bool:
        return bool(self._crowded)

    async def wait_for_room(self) -> None:
        while self._crowded:
            self._room.clear()
            await self._room.wait()

    def abandon(self, name: str) -> None:
        if task := self.busy.pop(name, None):
            task.cancel()
        self._make_room(name)

    async def save(self, stream: LiveStream) -> None:
        began, self._saving = self._clock(), stream.name
        try:
            checkpoint = await self._engine.checkpoint(stream.analysis)
            if checkpoint is not None and self._storage.checkpoints is not None:
                self._publisher.tracker.log.stays.note_changed(stream.stays[0])
                self._publisher.tracker.log.write_changes()
                self._storage.checkpoints.save(stream.completed(checkpoint, self._clock()))
        except Exception as error:
            self.fail(stream, Failure("the checkpoint", error))
        finally:
            self._saving = None
        ended = self._clock()
        stream.checkpoints.note_taken(began, ended)
        self._next_save_at = ended + min(2 * (ended - began), 1.0)

    def fail(self, stream: LiveStream, failure: Failure) -> None:
        stream.errors += 1
        self._log.log(
            logging.ERROR, failure.part, f"{stream.name}: an error in {failure.part}", failure.error
        )

    def _note_due(self, now: float) -> None:
        self._due_at.append(now)
        while self._due_at[0] < now - _TOGETHER_S:
            self._due_at.popleft()
        if len(self._due_at) >= max(_CROWD, _CROWD_SHARE * len(self._streams)):
            self._in_step_at = now

    def _goes_early(self, stream: LiveStream, now: float) -> bool:
        """Early batches keep a page's traces prompt, and let streams in step count their dimension ahead."""
        is_hurried = now - max(stream.viewed_at, self._in_step_at) < _REMEMBERED_S
        return (
            self.stopping
            or now - stream.rested_at >= _LONGEST_REST_S
            or (is_hurried and stream.backlog.seconds >= self._engine.early_batch_s)
        )

    def _may_save(self, stream: LiveStream, now: float) -> bool:
        """Streams that began together are due together, so they go one at a time, with pauses."""
        awaits_lull = len(self.busy) > (stream.name in self.busy) and not stream.checkpoints.none_yet
        return (
            self._saving is None
            and now >= self._next_save_at + awaits_lull * _LULL_PATIENCE_S
            and (files := self._storage.checkpoints) is not None
            and stream.name not in files.writing
            and stream.checkpoints.due(now)
        )

    async def _work_off(self, stream: LiveStream) -> None:
        await self.can_alarm.wait()
        began = math.inf
        while True:
            stream.watchdog.working_since = now = self._clock()
            if self._may_save(stream, now):
                await self.save(stream)
            # What came during the last batch, and completes no window, may wait for more.
            elif stream.backlog and (self.stopping or stream.last_frame_at <= began or _is_due(stream, now)):
                await self._analyse_batch(stream, began := now)
            else:
                break
        stream.watchdog.working_since, stream.rested_at = None, now
        del self.busy[stream.name]

    async def _analyse_batch(self, stream: LiveStream, began: float) -> None:
        backlog = stream.backlog
        events, signal_s = backlog.take_batch()
        try:
            outcome = await self._engine.analyse(stream.analysis, events, backlog.falling_behind)
            began += outcome.held_up_s
            self._publish(stream, events, outcome, signal_s)
        except Exception as error:
            self.fail(stream, Failure("the analysis", error))
        stream.adjustments_waiting -= sum(isinstance(event, Adjust) for event in events)
        stream.checkpoints.unsaved_s += signal_s
        backlog.finish_batch(signal_s, self._clock() - began)
        if not backlog.crowded:
            self._make_room(stream.name)

    def _publish(
        self, stream: LiveStream, events: Sequence[Event], outcome: BatchOutcome, signal_s: float
    ) -> None:
        results, status = outcome.results, outcome.status
        self._publisher.alerts(stream, results.alerts)  # first, so that nothing below can cost an alarm
        if _learning(stream.status) - _learning(status):
            stream.checkpoints.hasten()
        before, stream.status = stream.status, status
        if isinstance(start := events[0], Start):
            self._begin_stretch(stream, start, before, results)
        for part, seconds in outcome.spent_s.items():
            self.spent_s[part] += seconds
        for failure in outcome.failures:
            self.fail(stream, failure)
        self._publisher.measurements(stream, results.measurements, outcome.encoded_channels)
        self._surrogates.offer(stream, results.surrogate_jobs)
        stream.unmeasured += results.unmeasured
        if results.skipped_dimensions:
            stream.skipped_dimensions += results.skipped_dimensions
            self._log.log(logging.WARNING, "shed", f"{stream.name}: falling behind; skipping the dimension")
        for miss in results.custom_misses:
            stream.custom_misses[miss.measure, miss.cause] += miss.windows
            self._log.log(logging.WARNING, f"{miss.cause} {miss.measure}", f"{stream.name}: {miss}")
        if recorder := stream.recorder:
            recorder.buffer.clock_origin = status.clock_origin
            recorder.follow(events)
            recorder.note(results.alerts)
        if stream.look_back is not None and signal_s:
            stream.look_back.follow(results.beats)
            note_progress(
                stream.stays[0], stream.look_back.buffer.layout, status, signal_s, stream.settings.alarms.off
            )

    def _begin_stretch(self, stream: LiveStream, start: Start, before: Status, results: Results) -> None:
        if start.same_patient:
            stream.checkpoints.begin(0.0)
            return
        if start.cause == RESET and stream.reset_by is not None:
            self._publisher.tracker.close_latched(stream.name, stream.reset_by)
        if stream.recorder is not None:
            stream.recorder.note(alert for alert in results.alerts if alert.ended_s is not None)
        stays = self._publisher.tracker.log.stays
        if start.same_sender and len(stream.stays) > 1:
            stays.note_changed(stream.stays.popleft())
        stay = stream.stays[0]
        if stay.first_s is not None and self._storage.look_back:
            stay.last_s = max(
                (stay.last_s, *(self._storage.look_back.extent_s(stay.id) or ()))
            )  # after a crash
        stay.begin_stretch(
            stream.status.stretch_start_s, max(time.time() - stay.last_at, 0) if stay.last_at else 0
        )
        stays.note_changed(stay)
        stream.begin_recording(start.layout, self._storage, self.file is None)
        self._storage.forget(stream.name)
        stream.checkpoints.begin(0.0)
        stream.forget_values()
        # Otherwise the tester moves on by itself, once it has tested what the last stretch left.
        if start.same_sender or not stream.status.stretch_start_s:
            self._publisher.alerts(stream, stream.surrogate_queue.start_afresh(before.time_s))

    def _note_crowding(self, stream: LiveStream, now: float) -> None:
        # The others must not wait for a stream that is stuck.
        if stream.backlog.crowded and not stream.watchdog.stuck_s(now):
            self._crowded.add(stream.name)
        elif stream.name in self._crowded:
            self._make_room(stream.name)

    def _make_room(self, name: str) -> None:
        self.openings += self._crowded == {name}
        self._crowded.discard(name)
        self._room.set()
