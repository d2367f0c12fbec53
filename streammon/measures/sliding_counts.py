"""The pair counts of a window that slides, from those of the window before."""

import numpy as np

from streammon.arrays import Floats, Ints
from streammon.measures.pair_counts import RADII, count_into, empty_blocks, skipped_dimensions, totals

# Spare radii, so that a small change of size does not start the count anew.
_SPARE_BELOW, _SPARE_ABOVE, _SPARE_CEILING = 2, 2, 1
_RADII = _SPARE_BELOW + RADII + _SPARE_ABOVE


class SlidingCounts:
    """Gives every count that `count_pairs` gives, whatever windows it is shown, and a few more."""

    def __init__(self, max_dimension: int, delay: int, theiler: int, hop: int) -> None:
        self._max_dimension, self._delay, self._theiler, self._hop = max_dimension, delay, theiler, hop
        self._blocks = empty_blocks(0, 0, 0)
        self._overlap = np.empty(0)  # the start of the next window, which the blocks have counted
        self._is_ahead = False
        self._length = self._first_bin = 0
        self._skipped = np.empty(0, np.int64)
        self.ceilings: Ints | None = None  # as asked for when the count last began anew

    def __call__(self, x: Floats, first_bin: int, ceilings: Ints | None = None) -> Ints:
        if not (self.can_slide_to(x, first_bin) and self._covers(ceilings)):
            self._overlap, self._length = np.empty(0), len(x)
            self._blocks = empty_blocks(-(-len(x) // self._hop), _RADII, self._max_dimension)
            self._first_bin, self.ceilings = first_bin - _SPARE_BELOW, ceilings
            spared = None if ceilings is None else ceilings + _SPARE_CEILING
            self._skipped = skipped_dimensions(self._first_bin, _RADII, spared)
        self._count(x, to_the_end=True)
        offset = first_bin - self._first_bin
        counts = totals(self._blocks, self._skipped)[:, offset : offset + RADII]
        self._blocks[:-2], self._blocks[-2:] = self._blocks[1:-1], 0
        self._overlap, self._is_ahead = x[self._hop :].copy(), False
        return counts

    def count_ahead(self, samples: Floats) -> None:
        """Do part of the next window's work, with the `samples` that have come since the last, once."""
        if len(self._overlap) and len(samples) <= self._hop and not self._is_ahead:
            known = np.concatenate([self._overlap, samples])
            self._count(known, to_the_end=False)
            self._overlap, self._is_ahead = known, True

    def can_slide_to(self, x: Floats, first_bin: int) -> bool:
        in_range = 0 <= first_bin - self._first_bin <= _SPARE_BELOW + _SPARE_ABOVE
        known = len(self._overlap)
        return in_range and known > 0 and len(x) == self._length and np.array_equal(x[:known], self._overlap)

    def _count(self, x: Floats, to_the_end: bool) -> None:
        fresh = len(x) - len(self._overlap)
        self._overlap = np.empty(0)  # if the count fails, nothing of it is used again
        embedding = self._delay, self._theiler
        count_into(self._blocks, x, self._first_bin, self._skipped, *embedding, self._hop, fresh, to_the_end)

    def _covers(self, ceilings: Ints | None) -> bool:
        return bool((self._skipped <= skipped_dimensions(self._first_bin, _RADII, ceilings)).all())
