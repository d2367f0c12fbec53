"""A stream's specimens that wait for the surrogate tests, and the results so far."""

import contextlib
import os
import sys
import threading
from collections import deque
from concurrent.futures import ThreadPoolExecutor

from streammon.alerts.alert import Alert
from streammon.detection.findings import Examination
from streammon.pipeline.examiner import Examiner
from streammon.pipeline.settings import SurrogateSettings
from streammon.pipeline.specimens import Specimen

_MOST_BYTES = 8 * 2**20
# Not the lowest priority: a thread that is left waiting with the GIL would hold up the others.
_NICENESS = 10


class SlowLane:
    def __init__(self, stream: str, settings: SurrogateSettings) -> None:
        self.examiner = Examiner(stream, settings)
        self.latest: dict[str, Examination] = {}  # by channel
        self.unsent: list[Examination] = []
        self.skipped = 0
        self._waiting: deque[tuple[Specimen, float]] = deque()
        self.bytes = 0

    def __len__(self) -> int:
        return len(self._waiting)

    def put(self, specimen: Specimen, now: float) -> None:
        self._waiting.append((specimen, now))
        self.bytes += specimen.samples.nbytes
        while self.bytes > _MOST_BYTES:
            oldest, _ = self.take()
            if self.examiner.wants(oldest):
                self.skip(oldest)

    def take(self) -> tuple[Specimen, float]:
        """The oldest specimen, and when it came."""
        specimen, arrived = self._waiting.popleft()
        self.bytes -= specimen.samples.nbytes
        return specimen, arrived

    def skip(self, specimen: Specimen) -> None:
        self.skipped += 1
        if specimen.routine:  # the last result is now older than a period
            self.latest.pop(specimen.channel, None)

    def start_afresh(self, time_s: float) -> list[Alert]:
        self._waiting.clear()
        self.bytes = 0
        return self.examiner.forget(time_s)

    def note(self, examination: Examination) -> None:
        self.latest[examination.channel] = examination
        self.unsent.append(examination)


def slow_workers() -> ThreadPoolExecutor:
    """Threads that give way to the analysis whenever both want a core."""
    return ThreadPoolExecutor(max(1, (os.cpu_count() or 1) // 2), "surrogates", give_way)


def give_way() -> None:
    if sys.platform == "linux":  # elsewhere, the priority belongs to the whole process
        with contextlib.suppress(OSError):
            thread = threading.get_native_id()
            os.setpriority(os.PRIO_PROCESS, thread, os.getpriority(os.PRIO_PROCESS, thread) + _NICENESS)
