"""A stream's sliding windows: its groups of channels, and the clock by which they step."""

import math
from collections.abc import Callable, Iterator

from streammon.core.arrays import Samples
from streammon.core.channels import Layout
from streammon.detectors.settings import AnalysisSettings
from streammon.pipeline.channel_group import ChannelGroup
from streammon.pipeline.custom_measures import CustomMeasures
from streammon.pipeline.guard import Guard
from streammon.pipeline.step_clock import StepClock
from streammon.pipeline.window_plan import WindowPlan, make_plan


class Windows:
    def __init__(
        self,
        layout: Layout,
        settings: AnalysisSettings,
        guard: Guard,
        start_s: float = 0.0,
        custom: CustomMeasures | None = None,
        plan_of: Callable[[float, bool], WindowPlan] = make_plan,
    ) -> None:
        self.groups = [
            ChannelGroup(
                layout, indices, physiological, plan_of(layout.rate, physiological), settings, guard, custom
            )
            for physiological in (True, False)
            if (indices := [k for k, kind in enumerate(layout.kinds) if (kind != "other") == physiological])
        ]
        self.clock = StepClock(layout.rate, self.groups[0].plan.step_s, start_s)

    @property
    def first_result_s(self) -> float:
        shortest_s = min(group.plan.window_s for group in self.groups)
        return math.ceil(shortest_s / self.clock.step_s) * self.clock.step_s

    def steps_through(self, samples: Samples) -> Iterator[None]:
        """Write the rows, and pause at the end of each step."""
        while len(samples):
            due = self.clock.rows_to_next_step
            block, samples = samples[:due], samples[due:]
            for group in self.groups:
                group.write(block, self.clock.position)
            self.clock.position += len(block)
            if len(block) == due:
                yield
                for group in self.groups:
                    group.end_step()
                self.clock.next_step += 1

    def leap(self, rows: int) -> None:
        """Over a time that no window may reach back across."""
        self.clock.leap(self.clock.position + rows)
        for group in self.groups:
            group.clear()

    def splice(self) -> None:
        for group in self.groups:
            group.splice()
