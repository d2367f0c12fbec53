"""A preallocated ring buffer of the latest samples."""

import numpy as np

from streammon.arrays import Floats
from streammon.saved_state import Schema


class Ring:
    """Channels by samples. What was never written reads as NaN."""

    STATE = Schema(buffer="_buffer", written="written")

    def __init__(self, channels: int, capacity: int, is_raw: bool = False) -> None:
        """Raw samples came in single precision, and are kept so."""
        self._buffer = np.full((channels, capacity), np.nan, np.float32 if is_raw else np.float64)
        self._capacity = capacity
        self.written = 0

    def write(self, block: Floats) -> None:
        count = block.shape[1]
        kept = block[:, -self._capacity :]
        start = (self.written + count - kept.shape[1]) % self._capacity
        first = min(kept.shape[1], self._capacity - start)
        self._buffer[:, start : start + first] = kept[:, :first]
        self._buffer[:, : kept.shape[1] - first] = kept[:, first:]
        self.written += count

    def clear(self) -> None:
        self._buffer[:] = np.nan

    def latest(self, length: int, before: int = 0, channels: slice = slice(None)) -> Floats:
        """A copy of the `length` samples that end `before` samples ago, oldest first."""
        if length + before > self._capacity:
            raise IndexError(f"the ring holds {self._capacity} samples, not {length + before}")
        start = (self.written - before - length) % self._capacity
        wrapped = max(0, start + length - self._capacity)
        rows = self._buffer[channels]
        return np.concatenate([rows[:, start : start + length], rows[:, :wrapped]], axis=1, dtype=np.float64)
