"""Works off the stays' queues of surrogate tests, one job a stay at a time. Nothing waits for it."""

import asyncio
import logging
from collections.abc import Iterable, Sequence

from streammon.alerts.alert import Alert
from streammon.detectors.dynamics.surrogate_jobs import SurrogateJob
from streammon.monitor.beds.bed import Bed
from streammon.monitor.beds.chart import Chart
from streammon.monitor.beds.context import BedContext
from streammon.pipeline.guard import Failure


class SurrogateRunner:
    def __init__(self, context: BedContext) -> None:
        self.busy: dict[Chart, asyncio.Task[None]] = {}
        self.spent_s = 0.0  # processor time
        self._context, self._settings = context, context.config.surrogates

    def offer(self, bed: Bed, chart: Chart, jobs: Iterable[SurrogateJob]) -> None:
        for job in jobs:
            chart.tests.put(job, self._context.clock())
        if chart.tests and chart not in self.busy:
            self.busy[chart] = asyncio.create_task(self._work_off(bed, chart))

    async def _work_off(self, bed: Bed, chart: Chart) -> None:
        queue, context = chart.tests, self._context
        try:
            while queue and not chart.is_closed:
                job, arrived = queue.take()
                _record(bed, chart, queue.tester.begin(job))
                if not queue.tester.wants(job):
                    continue
                if bed.backlog.strained or context.clock() - arrived > self._settings.period_s:
                    queue.skip(job)
                    context.log.log(
                        logging.WARNING, "surrogate tests", f"{bed.name}: skipping surrogate tests"
                    )
                else:
                    await self._test(bed, chart, job)
        except Exception as error:
            bed.analysis.fail(Failure("nature_change", error))
        finally:
            del self.busy[chart]

    async def _test(self, bed: Bed, chart: Chart, job: SurrogateJob) -> None:
        try:
            result, spent_s = await self._context.engine.run_surrogate_tests(job, self._settings.count)
        except Exception as error:
            chart.tests.skip(job)
            bed.analysis.fail(Failure("a surrogate test", error))
            return
        self.spent_s += spent_s
        if not chart.is_closed:
            _record(bed, chart, chart.tests.tester.record(job, result))
            chart.note_test(result)


def _record(bed: Bed, chart: Chart, alerts: Sequence[Alert]) -> None:
    bed.analysis.record(alerts, chart)
    chart.save_signal_of(alerts)
