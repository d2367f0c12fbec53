"""The windows that a pipeline sets aside for the surrogate tests, and when.

Every channel gives five a period, at its own turn. One of them is the routine one. The others are
tested only while a verdict is in doubt, which the pipeline never has to wait to learn.
"""

from typing import NamedTuple

from streammon.core.arrays import Floats

# A tenth more than 1,024, for matching the ends.
LENGTH = 1152
MOST_THINNING = 4
_PER_PERIOD = 5
# Of RR intervals, whose windows outlast most segments.
NO_REGIME = 0


class SurrogateJob(NamedTuple):
    channel: str
    start_s: float
    time_s: float
    samples: Floats
    fault: str
    routine: bool
    stretch_start_s: float
    clock_origin: float | None
    is_flow: bool = True  # RR intervals are not, so smoothness does not apply
    regime: int = NO_REGIME


class Schedule:
    def __init__(self, channels: int, step_s: int, period_s: int) -> None:
        self._interval = max(1, period_s // _PER_PERIOD // step_s)  # in steps
        self._rounds = max(1, min(_PER_PERIOD, period_s // step_s))
        self.interval_s = self._interval * step_s
        self._turns: dict[int, list[int]] = {}
        for channel in range(channels if period_s else 0):
            self._turns.setdefault((channel + 1) * self._interval // channels % self._interval, []).append(
                channel
            )

    def due(self, step: int) -> list[tuple[int, bool]]:
        """The channels whose turn it is, each with whether this is its routine job."""
        round_, turn = divmod(step, self._interval)
        return [(channel, (round_ - channel) % self._rounds == 0) for channel in self._turns.get(turn, ())]

    def length(self, rate: float) -> int:
        """Room for thinning, as far as successive jobs then do not overlap."""
        return LENGTH * min(max(int(self.interval_s * rate / LENGTH), 1), MOST_THINNING)
