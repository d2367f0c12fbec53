"""A monitor without sockets, on a clock of the test's own."""

import asyncio
import contextlib
import json
import threading

import msgspec
from prometheus_client.parser import text_string_to_metric_families

from streammon.config.monitor_settings import Config
from streammon.monitor.beds.arming import arming
from streammon.monitor.engine import own_threads
from streammon.monitor.housekeeping import Housekeeping
from streammon.monitor.monitor import Monitor
from streammon.monitor.restart import resume
from streammon.monitor.sinks.sink import Sink
from streammon.monitor.storage.state_dir import owned_log
from streammon.monitor.web.metrics.exposition import exposition


class Rig(Sink):
    """Leaving it is a crash: nothing is finished, unless `stop` was called."""

    def __init__(self, state_dir=None, clock=None, **tables):
        self.alerts, self.messages, self.now = [], [], 0.0
        config = msgspec.convert({"state_dir": str(state_dir or ""), **tables}, Config)
        with contextlib.ExitStack() as stack:
            log = stack.enter_context(owned_log(state_dir))
            engine = stack.enter_context(own_threads())
            self.monitor = Monitor(config, log, [self], engine, clock or (lambda: self.now))
            stack.callback(self.monitor.storage.close)
            self._runner = stack.enter_context(asyncio.Runner())
            self.monitor.scheduler.can_alarm.set()
            resume(self.monitor)
            self._housekeeping = Housekeeping(self.monitor)
            self._stack = stack.pop_all()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stack.close()

    def do(self, action, wait=True):
        async def on_the_loop():
            action()
            await asyncio.sleep(0)
            while wait and self.monitor.scheduler.busy:
                await asyncio.wait(self.monitor.scheduler.busy.values())

        self._runner.run(on_the_loop())
        written = threading.Event()
        self.monitor.storage._disk.submit(written.set)
        assert written.wait(60)

    def wait_for(self, coroutine):
        self._runner.run(coroutine)
        self.do(lambda: None)

    def feed(self, payloads, wait=True):
        self.do(lambda: [self.monitor.accept(payload) for payload in payloads], wait)

    def let_pass(self, seconds, wait=True):
        for _ in range(seconds):
            self.now += 1
            self.do(self._housekeeping.tick, wait)

    def stop(self):
        self._runner.run(self.monitor.finish(patience_s=120))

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
        return arming(self.monitor, self.monitor.streams[stream])

    def sounding(self):
        tracker = self.monitor.tracker
        return [alert for alert in tracker.active.values() if tracker.sounds(alert)]

    def metric(self, name, **labels):
        families = text_string_to_metric_families(exposition(self.monitor, {}).decode())
        samples = (sample for family in families for sample in family.samples)
        return next((s.value for s in samples if (s.name, s.labels) == (f"streammon_{name}", labels)), None)


class Outcome(Rig):
    """Of a monitor that got these frames and was stopped."""

    def __init__(self, payloads, clock=None, **tables):
        super().__init__(clock=clock, **tables)
        with self:
            self.feed(payloads, wait=False)
            self.stop()
