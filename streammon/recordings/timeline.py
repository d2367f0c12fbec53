"""Puts a file's stored samples at their times, with NaN in the gaps between them."""

from collections.abc import Iterable, Sequence

import numpy as np

from streammon.core.arrays import Floats
from streammon.core.errors import InputError
from streammon.recordings.source import Read

LONGEST_GAP_S = 7 * 86_400


class Timeline:
    def __init__(self, stored: int, gaps: Iterable[tuple[int, int]]) -> None:
        """A gap is the stored sample that follows it, and its length. They are in order."""
        self._stored_at, self._lost = np.array([(0, 0), *gaps], np.int64).T
        self._shifts = np.cumsum(self._lost)
        self._ends = np.append(self._stored_at[1:], stored)
        self.missing = int(self._shifts[-1])
        self.length = stored + self.missing

    def notes(self, rate: float, where: object) -> list[str]:
        if (longest_s := self._lost.max() / rate) > LONGEST_GAP_S:
            raise InputError(f"{where}: its time jumps by {longest_s / 86_400:.0f} days; split it there")
        count = len(self._lost) - 1
        gaps = f"{count} gap{'s' * (count > 1)}, of {self.missing / rate:.4g} s in all"
        return [f"its times, counters or markers show {gaps}; those samples are missing"] if count else []

    def shift_of(self, stored: float) -> int:
        """The missing samples before a stored one."""
        return int(self._shifts[max(int(np.searchsorted(self._stored_at, stored, "right")) - 1, 0)])

    def read(self, read_stored: Read, indices: Sequence[int], start: int, end: int) -> Floats:
        if not self.missing:
            return read_stored(indices, start, end)
        wanted = np.arange(start, end)
        stretch = np.searchsorted(self._stored_at + self._shifts, wanted, "right") - 1
        stored = wanted - self._shifts[stretch]
        present = stored < self._ends[stretch]
        rows = np.full((end - start, len(indices)), np.nan)
        if len(stored := stored[present]):
            rows[present] = read_stored(indices, int(stored[0]), int(stored[-1]) + 1)
        return rows
