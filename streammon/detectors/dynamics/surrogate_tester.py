"""Decides which of a stream's jobs to run, and turns the results into alerts.

It sees the jobs in order and reads no clock, so its results do not depend on when the tests ran.
"""

from concurrent.futures import Executor
from functools import partial

from streammon.alerts.alert import Alert
from streammon.core.saved_state import Schema
from streammon.detectors.dynamics.nature_change import NatureAlerts, OpenChanges, StandingVerdict
from streammon.detectors.dynamics.surrogate_jobs import NO_REGIME, SurrogateJob
from streammon.detectors.dynamics.surrogate_results import SurrogateResult
from streammon.detectors.dynamics.surrogate_tests import run_surrogate_tests
from streammon.detectors.settings import SurrogateSettings

# A regime that comes back after so many others is tested anew.
_MOST_REGIMES = 16


class SurrogateTester:
    STATE = Schema(
        2,
        verdicts=("_verdicts", dict[str, dict[int, StandingVerdict]]),
        alerts=("_alerts.open", OpenChanges),
        to_repeat=("_to_repeat", set[str]),
        stretch_start_s="_stretch_start_s",
    ).upgrading(
        1, lambda old: old | {"verdicts": {name: {NO_REGIME: each} for name, each in old["verdicts"].items()}}
    )

    def __init__(self, stream: str, settings: SurrogateSettings) -> None:
        self._verdicts: dict[str, dict[int, StandingVerdict]] = {}  # by channel and regime, the latest last
        self._alerts = NatureAlerts(stream, gather_s=2 * settings.period_s)
        self._settings = settings
        self._to_repeat: set[str] = set()  # channels whose last window had a fault
        self._stretch_start_s = 0.0

    @property
    def open_alerts(self) -> list[Alert]:
        return [alert for alert, _ in self._alerts.open.values()]

    @property
    def has_verdict(self) -> bool:
        return any(each.verdict for own in self._verdicts.values() for each in own.values())

    def verdict(self, channel: str, regime: int) -> str:
        """Empty until it is settled."""
        own = self._verdicts.get(channel, {})
        return next((own[key].verdict for key in (regime, NO_REGIME) if key in own and own[key].verdict), "")

    def forget(self, time_s: float) -> list[Alert]:
        """End the open alerts, and with them every verdict."""
        self._verdicts.clear()
        self._to_repeat.clear()
        return self._alerts.end_all(time_s)

    def begin(self, job: SurrogateJob) -> list[Alert]:
        """Move on to this job's time. Return the alerts that end by then."""
        if job.stretch_start_s == self._stretch_start_s:
            return self._alerts.end_due(job.time_s)
        self._stretch_start_s = job.stretch_start_s
        return self.forget(job.stretch_start_s)

    def wants(self, job: SurrogateJob) -> bool:
        own = self._verdicts.get(job.channel, {}).get(job.regime)
        return job.routine or job.channel in self._to_repeat or own is None or own.wants_another(job.start_s)

    def record(self, job: SurrogateJob, result: SurrogateResult) -> list[Alert]:
        (self._to_repeat.add if result.fault else self._to_repeat.discard)(job.channel)
        own = self._verdicts.setdefault(job.channel, {})
        own[job.regime] = verdict = own.pop(job.regime, None) or StandingVerdict()
        last = next((each for each in reversed(own.values()) if each.verdict), verdict)
        change = verdict.observe(result, self._settings.persistence, last)
        if len(own) > _MOST_REGIMES:
            del own[next(iter(own))]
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
