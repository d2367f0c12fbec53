"""The measures and surrogate tests on the RR intervals.

They are a series like any other, with one sample a beat. So a pipeline of their own counts its windows
in beats, and this turns its times back into seconds.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from streammon.alerts.slot import Moment
from streammon.core.arrays import Samples
from streammon.core.channels import Layout, make_layout
from streammon.core.saved_state import Schema
from streammon.detectors.dynamics import surrogate_jobs
from streammon.pipeline.results import Measurement, Results

_NAME = "RR intervals"


def rr_name(stream: Layout) -> str:
    name = _NAME
    while name in stream.names:
        name += "'"
    return name


def rr_layout(stream: Layout) -> Layout:
    return make_layout(1.0, [rr_name(stream)], "other", "s")


class RrSeries:
    STATE = Schema(stretch_start_s="stretch_start_s", starts_s=("_starts_s", list[float])).adding(
        steady_since_s="steady_since_s"
    )

    def __init__(self, analyse: Callable[[Samples], Results], stretch_start_s: float) -> None:
        self._analyse = analyse
        self.stretch_start_s = float(stretch_start_s)
        self.steady_since_s = -math.inf  # the last change of the heart's regime, which no test may span
        self._starts_s: deque[float] = deque(maxlen=surrogate_jobs.LENGTH * surrogate_jobs.MOST_THINNING)

    def feed(self, intervals: list[tuple[float, float]], now: Moment, results: Results) -> Measurement | None:
        """Return the measures if they are due, and add the surrogate jobs to `results`."""
        measurement = None
        for end_s, interval_s in intervals:
            self._starts_s.append(round(end_s - interval_s, 4))
            own = self._analyse(np.array([[interval_s]], np.float32))
            measurement = own.measurements[0]._replace(time_s=now.time_s) if own.measurements else measurement
            results.surrogate_jobs += [
                job._replace(
                    start_s=self._starts_s[-len(job.samples)],
                    time_s=now.time_s,
                    stretch_start_s=self.stretch_start_s,
                    clock_origin=now.clock_origin,
                    is_flow=False,
                )
                for job in own.surrogate_jobs
                if self._starts_s[-len(job.samples)] >= self.steady_since_s
            ]
        return measurement
