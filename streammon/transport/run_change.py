"""Lets a sender's old run finish before its new one begins.

A restarted sender has a new connection. A monitor that is behind reads both in turns, so the new
run's first frames overtake the old run's last.
"""

import math

from streammon.transport.frame import Frame
from streammon.transport.ordering import Sequencer

_OLD_RUN_SILENT_S = 0.5
_LONGEST_WAIT_S = 30.0
_MOST_WAITING_BYTES = 16 * 2**20
_BYTES_PER_FRAME = 512


class RunChange:
    """Stands before a `Sequencer`, and is called like one."""

    def __init__(self, sequencer: Sequencer) -> None:
        self._sequencer = sequencer
        self._run: str | None = None
        self._heard_at = -math.inf
        self._waiting: list[tuple[Frame, float]] = []
        self._waiting_bytes = 0
        self._waiting_since = 0.0

    @property
    def held_bytes(self) -> int:
        return self._waiting_bytes + self._sequencer.held_bytes

    @property
    def is_waiting(self) -> bool:
        return bool(self._waiting)

    def discard_waiting(self) -> int:
        """Return how many frames there were."""
        count, self._waiting, self._waiting_bytes = len(self._waiting), [], 0
        return count

    def push(self, frame: Frame, now: float, arrival: float) -> None:
        if self._run is None or frame.run in (None, self._run):
            self._pass_on(frame, now, arrival)
            return
        if not self._waiting:
            self._waiting_since = now
        self._waiting.append((frame, arrival))
        self._waiting_bytes += frame.samples.nbytes + _BYTES_PER_FRAME
        self.release(now)

    def release(self, now: float) -> None:
        if (
            now - self._heard_at >= _OLD_RUN_SILENT_S
            or now - self._waiting_since >= _LONGEST_WAIT_S
            or self._waiting_bytes > _MOST_WAITING_BYTES
        ):
            self._hand_over(now)
        self._sequencer.release(now)

    def flush(self) -> None:
        self._hand_over(self._heard_at)
        self._sequencer.flush()

    def _hand_over(self, now: float) -> None:
        for frame, arrival in self._waiting:
            self._pass_on(frame, now, arrival)
        self._waiting, self._waiting_bytes = [], 0

    def _pass_on(self, frame: Frame, now: float, arrival: float) -> None:
        self._sequencer.push(frame, now, arrival)
        self._run, self._heard_at = self._sequencer.run, now
