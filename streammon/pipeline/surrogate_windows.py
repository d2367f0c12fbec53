"""Sets windows aside for the surrogate tests, which assume that each lies within one segment."""

from collections.abc import Iterator

from streammon.alerts.regime import Segment
from streammon.alerts.slot import Moment
from streammon.core.channels import Layout
from streammon.core.saved_state import Schema
from streammon.detectors.dynamics.surrogate_jobs import NO_REGIME, Schedule, SurrogateJob
from streammon.detectors.signals.faults import FAULTS
from streammon.pipeline.windows import Windows

# A window is held for so many steps, within which most changes are decided.
_HELD_STEPS = 20


class SurrogateWindows:
    STATE = Schema(held=("_held", list[SurrogateJob]), highest="_highest", untested=("_untested", list[int]))

    def __init__(self, layout: Layout, windows: Windows, period_s: int) -> None:
        self._names, self._windows, self._is_on = layout.names, windows, period_s > 0
        self._schedule = Schedule(len(layout.names), round(windows.clock.step_s), period_s)
        self._held: list[SurrogateJob] = []
        self._highest = NO_REGIME
        self._untested: list[int] = []  # channels that wait for a new regime to fill a window

    def due(self, now: Moment, segment: Segment, stretch_start_s: float) -> list[SurrogateJob]:
        clock, is_change = self._windows.clock, segment.decided_s == now.time_s
        turns, done = dict(self._schedule.due(clock.next_step)), []
        if is_change:
            done = [job for job in self._held if job.time_s <= segment.start_s]
            self._held = [
                job._replace(regime=segment.regime) for job in self._held if job.start_s >= segment.start_s
            ]
            is_new = segment.regime > self._highest and self._is_on
            self._untested = list(range(len(self._names) * is_new))
        self._highest = max(self._highest, segment.regime)
        for channel, routine in (dict.fromkeys(self._untested, False) | turns).items():
            for job in self._job(channel, routine, now, segment, stretch_start_s):
                self._held.append(job)
                self._untested = [each for each in self._untested if each != channel]
        ripe_s = now.time_s - _HELD_STEPS * clock.step_s * (segment.regime != NO_REGIME)
        while self._held and self._held[0].time_s <= ripe_s + 1e-6:
            done.append(self._held.pop(0))
        return done

    def _job(
        self, channel: int, routine: bool, now: Moment, segment: Segment, stretch_start_s: float
    ) -> Iterator[SurrogateJob]:
        for group in self._windows.groups:
            rate = group.plan.rate
            longest = min(self._schedule.length(rate), int((now.time_s - segment.start_s) * rate + 1e-6))
            if taken := group.job(channel, longest):
                samples, fault = taken
                yield SurrogateJob(
                    channel=self._names[channel],
                    start_s=round(now.time_s - len(samples) / rate, 6),
                    time_s=now.time_s,
                    samples=samples,
                    fault=FAULTS[fault],
                    routine=routine,
                    stretch_start_s=stretch_start_s,
                    clock_origin=now.clock_origin,
                    regime=segment.regime,
                )
