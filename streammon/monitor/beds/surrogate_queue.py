"""A stay's jobs that wait for the surrogate tests, and the results so far."""

from collections import deque

from streammon.alerts.alert import Alert
from streammon.detectors.dynamics.surrogate_jobs import SurrogateJob
from streammon.detectors.dynamics.surrogate_results import SurrogateResult
from streammon.detectors.dynamics.surrogate_tester import SurrogateTester
from streammon.detectors.settings import SurrogateSettings
from streammon.monitor.beds.context import BedCounts

_MOST_BYTES = 8 * 2**20


class SurrogateQueue:
    def __init__(self, stream: str, settings: SurrogateSettings, counts: BedCounts) -> None:
        self.tester = SurrogateTester(stream, settings)
        self.latest: dict[str, SurrogateResult] = {}  # by channel
        self.unsent: list[SurrogateResult] = []
        self._counts = counts
        self._waiting: deque[tuple[SurrogateJob, float]] = deque()
        self.bytes = 0

    def __len__(self) -> int:
        return len(self._waiting)

    def put(self, job: SurrogateJob, now: float) -> None:
        self._waiting.append((job, now))
        self.bytes += job.samples.nbytes
        while self.bytes > _MOST_BYTES:
            oldest, _ = self.take()
            if self.tester.wants(oldest):
                self.skip(oldest)

    def take(self) -> tuple[SurrogateJob, float]:
        """The oldest job, and when it came."""
        job, arrived = self._waiting.popleft()
        self.bytes -= job.samples.nbytes
        return job, arrived

    def skip(self, job: SurrogateJob) -> None:
        self._counts.skipped_tests += 1
        if job.routine:  # the last result is now older than a period
            self.latest.pop(job.channel, None)

    def start_afresh(self, time_s: float) -> list[Alert]:
        self._waiting.clear()
        self.bytes = 0
        return self.tester.forget(time_s)

    def take_unsent(self) -> list[SurrogateResult]:
        unsent, self.unsent = self.unsent, []
        return unsent

    def note(self, result: SurrogateResult) -> None:
        self.latest[result.channel] = result
        self.unsent.append(result)
