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
        self._overlap = np.empty(0)
        self._first_bin = 0
        self._skipped = np.empty(0, np.int64)
        self.ceilings: Ints | None = None  # as asked for when the count last began anew

    def __call__(self, x: Floats, first_bin: int, ceilings: Ints | None = None) -> Ints:
        if slid := self.can_slide_to(x, first_bin) and self._covers(ceilings):
            self._blocks[:-2], self._blocks[-2:] = self._blocks[1:-1], 0
        else:
            self._blocks = empty_blocks(-(-len(x) // self._hop), _RADII, self._max_dimension)
            self._first_bin, self.ceilings = first_bin - _SPARE_BELOW, ceilings
            spared = None if ceilings is None else ceilings + _SPARE_CEILING
            self._skipped = skipped_dimensions(self._first_bin, _RADII, spared)
        self._overlap = np.empty(0)  # if the count fails, nothing of it is used again
        count_into(
            self._blocks, x, self._first_bin, self._skipped, self._delay, self._theiler, self._hop, slid
        )
        self._overlap = x[self._hop :].copy()
        offset = first_bin - self._first_bin
        return totals(self._blocks, self._skipped)[:, offset : offset + RADII]

    def can_slide_to(self, x: Floats, first_bin: int) -> bool:
        in_range = 0 <= first_bin - self._first_bin <= _SPARE_BELOW + _SPARE_ABOVE
        return in_range and len(self._overlap) > 0 and np.array_equal(x[: -self._hop], self._overlap)

    def _covers(self, ceilings: Ints | None) -> bool:
        return bool((self._skipped <= skipped_dimensions(self._first_bin, _RADII, ceilings)).all())
