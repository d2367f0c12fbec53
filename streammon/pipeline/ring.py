"""A preallocated ring buffer of the latest samples."""

import math

import numpy as np
from scipy import fft

from streammon.core.arrays import Floats, Spectra
from streammon.core.saved_state import Schema
from streammon.detectors.signals import gaps


class Ring:
    """Channels by samples. What was never written reads as NaN."""

    STATE = Schema(buffer="_buffer", written="written").adding(whole="_whole")

    def __init__(self, channels: int, capacity: int, is_raw: bool = False) -> None:
        """Raw samples came in single precision, and are kept so."""
        self._buffer = np.full((channels, capacity), np.nan, np.float32 if is_raw else np.float64)
        self._capacity = capacity
        self.written = 0
        self._whole = 0  # so many of the latest samples are known to hold no NaN
        self._windows: dict[int, Floats] = {}
        self._spectra: dict[int, Spectra] = {}

    def write(self, block: Floats) -> None:
        count = block.shape[1]
        kept = block[:, -self._capacity :]
        start = (self.written + count - kept.shape[1]) % self._capacity
        first = min(kept.shape[1], self._capacity - start)
        self._buffer[:, start : start + first] = kept[:, :first]
        self._buffer[:, : kept.shape[1] - first] = kept[:, first:]
        self.written += count
        self._whole = 0 if math.isnan(np.add.reduce(block, None)) else self._whole + count
        self.forget_windows()

    def clear(self) -> None:
        self._buffer[:], self._whole = np.nan, 0
        self.forget_windows()

    def forget_windows(self) -> None:
        self._windows.clear()
        self._spectra.clear()

    def may_have_gaps(self, length: int) -> bool:
        return length > self._whole

    def window(self, length: int) -> Floats:
        """As `latest`, but one copy for all who ask before the next write. Nobody may change it."""
        if length not in self._windows:
            self._windows[length] = self.latest(length)
        return self._windows[length]

    def bridged(self, length: int) -> Floats:
        return gaps.bridged(self.window(length)) if self.may_have_gaps(length) else self.window(length)

    def spectra(self, length: int) -> Spectra:
        """Of the `bridged` window, and shared like it."""
        if length not in self._spectra:
            self._spectra[length] = fft.rfft(self.bridged(length))
        return self._spectra[length]

    def latest(self, length: int, before: int = 0, channels: slice = slice(None)) -> Floats:
        """A copy of the `length` samples that end `before` samples ago, oldest first."""
        if length + before > self._capacity:
            raise IndexError(f"the ring holds {self._capacity} samples, not {length + before}")
        start = (self.written - before - length) % self._capacity
        wrapped = max(0, start + length - self._capacity)
        rows = self._buffer[channels]
        return np.concatenate([rows[:, start : start + length], rows[:, :wrapped]], axis=1, dtype=np.float64)
