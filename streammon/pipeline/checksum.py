"""A checksum of a stream's samples, by which the alerts of two patients get different ids."""

import zlib

import numpy as np

from streammon.core.arrays import Samples
from streammon.core.saved_state import Schema


class Checksum:
    STATE = Schema(running="_running", value="value")

    def __init__(self) -> None:
        self._running = 0
        self.value = 0  # as of the last whole step, so that the cutting into frames does not count

    def add(self, samples: Samples) -> None:
        """Without gaps and the sign of zero, which depend on how the samples came."""
        known = samples[np.isfinite(samples)].astype(np.float32) + 0
        self._running = zlib.crc32(known.tobytes(), self._running)

    def end_step(self) -> None:
        self.value = self._running
