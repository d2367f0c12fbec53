"""Where a pipeline stands: its rows so far, and the step that they lead up to."""

import math


class StepClock:
    def __init__(self, rate: float, step_s: float, start_s: float) -> None:
        self.start_s, self.position, self.next_step = start_s, 0, 1
        self.step_s, self._rate = step_s, rate

    @property
    def time_s(self) -> float:
        return self.start_s + self.position / self._rate

    @property
    def next_step_s(self) -> float:
        return round(self.start_s + self.next_step * self.step_s, 6)

    @property
    def rows_to_next_step(self) -> int:
        return self._end_of(self.next_step) - self.position

    @property
    def to_next_step_s(self) -> float:
        return (self.rows_to_next_step - 0.5) / self._rate

    def leap(self, position: int) -> None:
        """Over steps that are never taken."""
        self.position = position
        self.next_step = max(self.next_step, int(position / self._rate / self.step_s))
        while self._end_of(self.next_step) <= position:
            self.next_step += 1

    def _end_of(self, step: int) -> int:
        return math.ceil(step * self.step_s * self._rate - 1e-6)
