"""A monitor without sockets, on a clock of the test's own."""

import asyncio
import contextlib
import json
from concurrent.futures import ThreadPoolExecutor

from streammon.alerts.log import AlertLog
from streammon.pipeline.settings import AnalysisSettings
from streammon.service import monitor
from streammon.service.metrics import make_registry
from streammon.service.slow_lane import slow_workers


class Outcome:
    def __init__(self, payloads, clock=lambda: 0.0, broken_log=False):
        self.alerts, self.messages = [], []
        with (
            contextlib.closing(AlertLog(None)) as log,
            ThreadPoolExecutor(2) as workers,
            slow_workers() as slow,
        ):
            if broken_log:
                log.close()
            self.monitor = monitor.Monitor(AnalysisSettings(), log, [self], workers, slow, clock)
            asyncio.run(self._feed(payloads))

    async def _feed(self, payloads):
        self.monitor.compiled.set()
        for payload in payloads:
            self.monitor.accept(payload)
        await self.monitor.finish(patience_s=120)

    def alert(self, alert, state):
        self.alerts.append((state, alert))

    def measures(self, stream, message):
        self.messages.append((stream, message))

    def measures_and_tests(self):
        """Apart, since which message carries a test depends on when the test ended."""
        messages = [json.loads(message) for _, message in self.messages]
        tests = [each for message in messages for each in message["surrogate_tests"]]
        return {(m["stream"], m["time_s"]): m["channels"] for m in messages}, tests

    def metric(self, name, **labels):
        return make_registry(self.monitor, None).get_sample_value(f"streammon_{name}", labels)
