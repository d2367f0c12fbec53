"""The monitor's one clock."""

import time
from collections.abc import Callable

Clock = Callable[[], float]

_SMALLEST_STEP_S = 1.0


class ForwardClock:
    """Unix time that never goes back, so that setting the machine's clock prolongs no silence or standby.

    It follows a step forward, such as at a first synchronisation or after a suspend.
    """

    def __init__(self) -> None:
        self._offset_s = time.time() - time.monotonic()

    def __call__(self) -> float:
        steady = time.monotonic()
        if (offset_s := time.time() - steady) > self._offset_s + _SMALLEST_STEP_S:
            self._offset_s = offset_s
        return steady + self._offset_s
