"""A monitor without sockets or other processes, on a clock of the test's own."""

import asyncio
import contextlib
import json
import time
from concurrent.futures import ThreadPoolExecutor

import msgspec
from prometheus_client.parser import text_string_to_metric_families

from streammon.config.monitor_settings import Config
from streammon.monitor.housekeeping import Housekeeping
from streammon.monitor.monitor import Monitor
from streammon.monitor.restart import resume
from streammon.monitor.sinks.outbox import Outbox
from streammon.monitor.sinks.sink import Sink
from streammon.monitor.storage import alert_queries
from streammon.monitor.storage.state_dir import owned_log
from streammon.monitor.web.handover import handover
from streammon.monitor.web.metrics.exposition import exposition
from streammon.monitor.web.stay_view import StayView
from streammon.monitor.web.ward import ward
from streammon.monitor.workers.worker import Worker
from streammon.pipeline.warm_up import compile_kernels

_stopped_at = {}  # by state directory, so that its next monitor's clock goes on from there


class ThreadLink:
    """A real worker on a thread, where it sees the test's patches."""

    place = "on a thread"

    def __init__(self):
        self.is_dead, self.worker, self._thread = False, Worker(), ThreadPoolExecutor(1)
        self._answers = asyncio.Queue()

    def send(self, request):
        self._answers.put_nowait(self._thread.submit(self.worker.answer, request))

    async def receive(self):
        pending = await self._answers.get()
        answer = pending and await asyncio.wrap_future(pending)
        if self.is_dead:
            raise EOFError
        return answer

    def kill(self):
        self.is_dead = True
        self._answers.put_nowait(None)

    def close(self):
        self.is_dead = True
        self._thread.shutdown(wait=False, cancel_futures=True)


class Threads:
    fewest, most = 1, 2

    def __init__(self):
        self.links = []

    async def run(self):
        pass

    async def launch(self, is_background, is_extra):
        self.links.append(ThreadLink())
        return self.links[-1]


class NoWorkers(Threads):
    async def launch(self, is_background, is_extra):
        await asyncio.Event().wait()


class Rig(Sink):
    """Leaving it is a crash: nothing is finished, unless `stop` was called.

    It starts `down_s` after the last one on the same directory stopped. With `delivered`, a list, it is
    also a durable sink.
    """

    _exposition = ""

    def __init__(self, state_dir=None, clock=None, down_s=0, launcher=None, delivered=None, **tables):
        compile_kernels()
        self.alerts, self.messages, self.now = [], [], 0.0
        self.workers, self._delivered = launcher or Threads(), delivered
        began = _stopped_at.get(state_dir, time.time()) + down_s
        self.clock = lambda: began + (clock() if clock else self.now)
        config = msgspec.convert({"state_dir": str(state_dir or ""), **tables}, Config)
        with contextlib.ExitStack() as stack:
            self.log = stack.enter_context(owned_log(state_dir, self.clock))
            self.outbox = None if delivered is None else Outbox("rig", self.log)
            self.monitor = Monitor(config, self.log, [self], self.workers)
            stack.callback(self.monitor.storage.close)
            if state_dir:
                stack.callback(lambda: _stopped_at.update({state_dir: self.clock()}))
            self._runner = stack.enter_context(asyncio.Runner())
            resume(self.monitor)
            self.tick = Housekeeping(self.monitor).tick
            self._tasks = [self._runner.get_loop().create_task(part.run()) for part in (self.monitor, self)]
            if not isinstance(self.workers, NoWorkers):
                self.wait_for(self.monitor.engine.compiled.wait())
            self._stack = stack.pop_all()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stack.close()

    @property
    def bed(self):
        return self.monitor.beds["bed-1"]

    async def run(self):
        async def deliver(event):
            self._delivered.append(event)

        await (self.outbox.run(deliver) if self.outbox else asyncio.Event().wait())

    def do(self, action, wait=True, for_the_disk=True):
        async def on_the_loop():
            monitor, result = self.monitor, action()
            for bed in monitor.beds.values():
                monitor.scheduler.schedule(bed)
            await asyncio.sleep(0)
            while wait and monitor.scheduler.busy:
                await asyncio.wait(monitor.scheduler.busy.values())
            if for_the_disk:
                await self.log.writer.flush()
                await monitor.storage.settled()
            await monitor.publisher.send_alerts()
            return result

        result = self._runner.run(asyncio.wait_for(on_the_loop(), 240))
        assert [task.result() for task in self._tasks if task.done()] == []
        return result

    def wait_for(self, coroutine):
        result = self._runner.run(asyncio.wait_for(coroutine, 240))
        self.do(lambda: None)
        return result

    def run_until(self, condition):
        async def asked():
            while not (result := condition()):  # noqa: ASYNC110
                await asyncio.sleep(0.005)
            return result

        return self.wait_for(asked())

    def feed(self, payloads, wait=True):
        self.do(lambda: [self.monitor.accept(payload) for payload in payloads], wait)

    def let_pass(self, seconds, wait=True):
        for _ in range(seconds):
            self.now += 1
            self.do(self.tick, wait)

    def live(self, *senders):
        """Each sender is a list of frames of a second. They come in real time."""
        for frames in zip(*senders, strict=True):
            self.feed(frames)
            self.let_pass(1)

    def stop(self):
        self._runner.run(self.monitor.finish(patience_s=120))

    def newest(self, limit=99):
        return asyncio.run(alert_queries.newest_alerts(self.log, None, limit))

    def events(self, limit=999):
        return asyncio.run(alert_queries.newest_events(self.log, None, limit))

    def of_stay(self, stay):
        return [alert for alert, _ in asyncio.run(alert_queries.alerts_of_stay(self.log, stay.id))]

    def handover(self, stay=None, stream="bed-1"):
        view = StayView(self.monitor, stream, stay and stay.id)
        return asyncio.run(handover(self.monitor, view, None, view.now_s))

    def tile(self, stream="bed-1"):
        return next(tile for tile in ward(self.monitor)["streams"] if tile["stream"] == stream)

    def alert(self, alert, state):
        self.alerts.append((state, alert))

    def measures(self, stream, message):
        self.messages.append((stream, message))

    def kinds(self, state="raised"):
        return sorted(alert.kind for each, alert in self.alerts if each == state)

    def last(self, kind):
        return next(alert for _, alert in reversed(self.alerts) if alert.kind == kind)

    def measures_and_tests(self):
        """Apart, since which message carries a test depends on when the test ended."""
        messages = [json.loads(message) for _, message in self.messages]
        tests = [each for message in messages for each in message["surrogate_tests"]]
        return {(m["stream"], m["time_s"]): m["channels"] for m in messages}, tests

    def arming(self, stream="bed-1"):
        return self.monitor.arming(self.monitor.beds[stream])[:2]

    def sounding(self):
        tracker = self.monitor.tracker
        return [alert for alert in tracker.active.values() if tracker.sounds(alert)]

    def metric(self, name, **labels):
        families = text_string_to_metric_families(
            self._exposition or asyncio.run(exposition(self.monitor, {})).decode()
        )
        samples = (sample for family in families for sample in family.samples)
        return next((s.value for s in samples if (s.name, s.labels) == (f"streammon_{name}", labels)), None)


class Outcome(Rig):
    """Of a monitor that got these frames and was stopped."""

    def __init__(self, payloads, clock=None, **tables):
        super().__init__(clock=clock, **tables)
        with self:
            self.feed(payloads, wait=False)
            self.stop()
            self._exposition = asyncio.run(exposition(self.monitor, {})).decode()


def slowed(monkeypatch, payloads, wall_s_per_batch):
    """The `Outcome` of a monitor whose clock goes on by so much during each batch."""
    analyse, batches = Worker.analyse, []
    monkeypatch.setattr(Worker, "analyse", lambda *given: batches.append(None) or analyse(*given))
    return Outcome(payloads, clock=lambda: wall_s_per_batch * len(batches))
