"""Decides which of a stream's jobs to run, and turns the results into alerts.

It sees the jobs in order and reads no clock, so its results do not depend on when the tests ran.
"""

from concurrent.futures import Executor
from functools import partial

from streammon.alerts.alert import Alert
from streammon.core.saved_state import Schema
from streammon.detectors.dynamics.nature_change import NatureAlerts, OpenChanges, StandingVerdict
from streammon.detectors.dynamics.surrogate_jobs import SurrogateJob
from streammon.detectors.dynamics.surrogate_results import SurrogateResult
from streammon.detectors.dynamics.surrogate_tests import run_surrogate_tests
from streammon.detectors.settings import SurrogateSettings


class SurrogateTester:
    STATE = Schema(
        verdicts=("verdicts", dict[str, StandingVerdict]),
        alerts=("_alerts.open", OpenChanges),
        to_repeat=("_to_repeat", set[str]),
        stretch_start_s="_stretch_start_s",
    )

    def __init__(self, stream: str, settings: SurrogateSettings) -> None:
        self.verdicts: dict[str, StandingVerdict] = {}
        self._alerts = NatureAlerts(stream, gather_s=2 * settings.period_s)
        self._settings = settings
        self._to_repeat: set[str] = set()  # channels whose last window had a fault
        self._stretch_start_s = 0.0

    @property
    def open_alerts(self) -> list[Alert]:
        return [alert for alert, _ in self._alerts.open.values()]

    def forget(self, time_s: float) -> list[Alert]:
        """End the open alerts, and with them every verdict."""
        self.verdicts.clear()
        self._to_repeat.clear()
        return self._alerts.end_all(time_s)

    def begin(self, job: SurrogateJob) -> list[Alert]:
        """Move on to this job's time. Return the alerts that end by then."""
        if job.stretch_start_s == self._stretch_start_s:
            return self._alerts.end_due(job.time_s)
        self._stretch_start_s = job.stretch_start_s
        return self.forget(job.stretch_start_s)

    def wants(self, job: SurrogateJob) -> bool:
        channel = job.channel
        return job.routine or channel in self._to_repeat or self._verdict(channel).wants_another(job.start_s)

    def record(self, job: SurrogateJob, result: SurrogateResult) -> list[Alert]:
        (self._to_repeat.add if result.fault else self._to_repeat.discard)(job.channel)
        change = self._verdict(job.channel).observe(result, self._settings.persistence)
        return [self._alerts.report(change, job.clock_origin)] if change else []

    def test_now(
        self, job: SurrogateJob, helpers: Executor | None = None
    ) -> tuple[SurrogateResult | None, list[Alert]]:
        """All the steps at once, for a caller that can wait. One of the `helpers` does the arithmetic."""
        ended = self.begin(job)
        if not self.wants(job):
            return None, ended
        run = partial(run_surrogate_tests, job, self._settings.count)
        result = helpers.submit(run).result() if helpers else run()
        return result, ended + self.record(job, result)

    def _verdict(self, channel: str) -> StandingVerdict:
        return self.verdicts.setdefault(channel, StandingVerdict())
