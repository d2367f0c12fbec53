"""The pair counts of a window that slides, from those of the window before."""

import numpy as np

from streammon.arrays import Floats, Ints
from streammon.measures.pair_counts import RADII, count_into, empty_blocks

# Spare radii, so that a small change of size does not start the count anew. Those above cost more.
_SPARE_BELOW, _SPARE_ABOVE = 2, 2


class SlidingCounts:
    """Gives exactly what `count_pairs` gives, whatever windows it is shown."""

    def __init__(self, max_dimension: int, delay: int, theiler: int, hop: int) -> None:
        self._max_dimension, self._delay, self._theiler, self._hop = max_dimension, delay, theiler, hop
        self._blocks = empty_blocks(0, 0, 0)
        self._overlap = np.empty(0)
        self._first_bin = 0

    def __call__(self, x: Floats, first_bin: int) -> Ints:
        offset = first_bin - self._first_bin
        slid = 0 <= offset <= _SPARE_BELOW + _SPARE_ABOVE and np.array_equal(x[: -self._hop], self._overlap)
        if slid and len(self._overlap):
            self._blocks[:-2], self._blocks[-2:] = self._blocks[1:-1], 0
        else:
            radii = _SPARE_BELOW + RADII + _SPARE_ABOVE
            self._blocks = empty_blocks(-(-len(x) // self._hop), radii, self._max_dimension)
            self._first_bin, offset, slid = first_bin - _SPARE_BELOW, _SPARE_BELOW, False
        self._overlap = np.empty(0)  # if the count fails, nothing of it is used again
        count_into(self._blocks, x, self._first_bin, self._delay, self._theiler, self._hop, slid)
        self._overlap = x[self._hop :].copy()
        counts: Ints = self._blocks[:, offset : offset + RADII].sum(axis=0).T[: self._max_dimension]
        return counts
