"""Routes frames to their streams, streams to worker threads, and results to the sinks."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial

from streammon.alerts.log import AlertLog
from streammon.ingest.frame import DECODING_REASONS, Frame, RejectedFrame, decode_frame
from streammon.ingest.sequencer import ORDERING_REASONS, Start
from streammon.pipeline.results import Results
from streammon.pipeline.settings import AnalysisSettings
from streammon.pipeline.warm_up import compile_kernels
from streammon.service.live_stream import LiveStream
from streammon.service.publisher import Publisher
from streammon.service.sinks import Sink
from streammon.service.surrogate_runner import SurrogateRunner
from streammon.service.throttle import ThrottledLog

MOST_STREAMS = 1_000
_RELEASE_INTERVAL_S = 0.1
_IDLE_S = 3.0

logger = logging.getLogger(__name__)


class Monitor:
    def __init__(
        self,
        settings: AnalysisSettings,
        alert_log: AlertLog,
        sinks: Sequence[Sink],
        workers: Executor,
        slow_workers: Executor,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.streams: dict[str, LiveStream] = {}
        self.rejected = dict.fromkeys((*DECODING_REASONS, "too_many_streams", "overload"), 0)
        self.dropped = dict.fromkeys(ORDERING_REASONS, 0)
        self.alert_log = alert_log
        self.compiled = asyncio.Event()
        self.clock = clock
        self._settings = settings
        self._workers = workers
        self._log = ThrottledLog(logger, clock)
        self._publisher = Publisher(alert_log, sinks, self._log)
        self._surrogates = SurrogateRunner(
            settings.surrogates, slow_workers, self._publisher, self._log, clock
        )
        self._busy: dict[str, asyncio.Task[None]] = {}
        self._crowded: set[str] = set()
        self._room = asyncio.Event()
        self._accepting = True

    def accept(self, payload: bytes) -> None:
        if not self._accepting:
            self._log.log(
                logging.WARNING, "stopping", "stopping; frames that are still arriving are not analysed"
            )
            return
        try:
            frame = decode_frame(payload)
            stream = self._stream_for(frame)
        except RejectedFrame as error:
            self.rejected[error.reason] += 1
            self._log.log(logging.WARNING, error.reason, f"rejected a frame ({error.reason}): {error}")
            return
        stream.last_frame_at = self.clock()
        stream.sequencer.push(frame, stream.last_frame_at, time.time())
        self._schedule(stream)

    async def wait_for_room(self) -> None:
        while self._crowded:
            self._room.clear()
            await self._room.wait()

    async def run(self) -> None:
        """Compile, then keep releasing the frames that have waited in vain for an earlier one."""
        await asyncio.get_running_loop().run_in_executor(self._workers, compile_kernels)
        self.compiled.set()
        while True:
            await asyncio.sleep(_RELEASE_INTERVAL_S)
            for stream in self.streams.values():
                stream.sequencer.release(self.clock())
                self._schedule(stream)
                if stream.name not in self._busy and self.clock() - stream.last_frame_at > _IDLE_S:
                    self._publisher.unsent_tests(stream)

    async def finish(self, patience_s: float) -> None:
        """Take no more frames, and analyse what has come."""
        self._accepting = False
        for stream in self.streams.values():
            stream.sequencer.flush()
            self._schedule(stream)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                for tasks in (self._busy, self._surrogates.busy):
                    if tasks:
                        await asyncio.wait(tasks.values())
        for name, task in list(self._busy.items()):
            logger.warning("%s: stopped with %.1f s not analysed", name, self.streams[name].backlog.seconds)
            task.cancel()
        for name, task in list(self._surrogates.busy.items()):
            logger.warning("%s: stopped with surrogate tests still to run", name)
            task.cancel()
        for stream in self.streams.values():
            self._publisher.unsent_tests(stream)

    def _stream_for(self, frame: Frame) -> LiveStream:
        name = frame.stream
        if name not in self.streams:
            if len(self.streams) >= MOST_STREAMS:
                raise RejectedFrame("too_many_streams", f"{name} would exceed {MOST_STREAMS} streams")
            self.streams[name] = LiveStream(
                name, frame.layout, self._settings, partial(self._dropped, name), partial(self._started, name)
            )
        if self.streams[name].backlog.full:
            raise RejectedFrame("overload", f"stream {name} arrives faster than it can be analysed")
        return self.streams[name]

    def _dropped(self, name: str, reason: str) -> None:
        self.dropped[reason] += 1
        self._log.log(logging.INFO, reason, f"{name}: dropped a frame ({reason})")

    def _started(self, name: str, start: Start) -> None:
        count, rate = len(start.layout.names), start.layout.rate
        message = f"{name}: {start.cause}; learning {count} channel{'s' * (count > 1)} at {rate:g} Hz"
        self._log.log(logging.INFO, f"{start.cause} {name}", message)

    def _schedule(self, stream: LiveStream) -> None:
        if stream.backlog.crowded:
            self._crowded.add(stream.name)
        if stream.backlog and stream.name not in self._busy:
            self._busy[stream.name] = asyncio.create_task(self._work_off(stream))

    async def _work_off(self, stream: LiveStream) -> None:
        backlog = stream.backlog
        try:
            await self.compiled.wait()
            while backlog:
                began = self.clock()
                events, signal_s = backlog.take_turn()
                results, errors = await asyncio.get_running_loop().run_in_executor(
                    self._workers, stream.analyst.analyse, events, backlog.falling_behind
                )
                if isinstance(events[0], Start):
                    stream.forget_values()
                for error in errors:
                    stream.errors += 1
                    self._log.log(
                        logging.ERROR, "error", f"{stream.name}: analysis failed; relearning", error
                    )
                self._publish(stream, results)
                backlog.finish_turn(signal_s, self.clock() - began)
                if not backlog.crowded:
                    self._make_room(stream)
        finally:
            del self._busy[stream.name]
            self._make_room(stream)

    def _make_room(self, stream: LiveStream) -> None:
        self._crowded.discard(stream.name)
        self._room.set()

    def _publish(self, stream: LiveStream, results: Results) -> None:
        self._publisher.alerts(stream, results.alerts)
        self._publisher.measurements(stream, results.measurements)
        self._surrogates.offer(stream, results.specimens)
        if results.skipped_dimensions:
            stream.skipped_dimensions += results.skipped_dimensions
            self._log.log(logging.WARNING, "shed", f"{stream.name}: falling behind; skipping the dimension")
