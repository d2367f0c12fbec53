"""The correlation sums of several windows, counted no further than their slopes need."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from streammon.core.arrays import Floats, Ints, Mask, brief_kernel
from streammon.measures import reach
from streammon.measures.pair_counts import BIN_SHIFT, RADII, UNCOUNTED, count_pairs, no_ceilings
from streammon.measures.scaling_region import Fits, end_of_region, fit_slopes, start_of_region

# With C above this at the smallest radius, too little of the region is covered: count further down.
_COVERED = 5e-4
_MOST_PASSES = 3
# A region that ran into its ceiling is tried again with one this many times as high.
_FURTHER = 1.1

# As `count_pairs` for some rows, from the number of the pass, the rows, their first bins and their ceilings.
Count = Callable[[int, Ints, Ints, Ints], Ints]


class Curves:
    """Each window is finite and not constant. The grid of radii is the same for every window."""

    def __init__(
        self, windows: Floats, embedding: Ints, delay: int, theiler: int, count: Count | None = None
    ) -> None:
        self._windows, self._embedding = np.ascontiguousarray(windows), embedding
        self._count, self._lags = count, (delay, theiler)
        self._highest, self._pairs, self._starts, self._share = _regions(
            windows.shape[1], tuple(embedding.tolist()), delay, theiler
        )
        self._steps, top_bins = reach.steps_and_top_bins(
            self._windows, self._highest, delay, theiler, 4 * self._share
        )
        self.first_bins = top_bins + (2 - RADII)
        shape = len(windows), len(embedding)
        self._fits = Fits(np.empty(shape), np.zeros(shape), np.ones(len(windows), np.bool_))

    def slopes(self, rows: Ints | None = None, ceilings: Ints | None = None) -> Floats:
        """By window and dimension. For `rows`, the `ceilings` are tried first.

        Most close pairs lie above the scaling region, and are counted only if the fit turns out to need them.
        """
        unsettled = self._fits.unsettled
        if rows is not None and ceilings is not None and len(rows):
            self._fit(rows, ceilings)
            if len(rows := rows[unsettled[rows]]):
                self._fit(rows, self.ceilings_over_regions(_FURTHER)[rows])
        for ceilings_for in (
            self.likely_ceilings,
            lambda some: self.ceilings_over_regions(_FURTHER**2)[some],
            lambda some: no_ceilings(len(some), self._highest),
        ):
            if not len(rows := unsettled.nonzero()[0]):
                break
            self._fit(rows, ceilings_for(rows))
        return self._fits.slopes

    def sums(self, rows: Ints, ceilings: Ints) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Rows, first bins and sums, for those that took one pass, then two. An uncounted sum is infinite."""
        first_bins, above = self.first_bins[rows], None
        for number in range(_MOST_PASSES):
            counts = (self._count or self._count_anew)(number, rows, first_bins, ceilings)
            sums, deeper = np.empty((len(rows), len(self._pairs), RADII)), np.empty(len(rows), np.bool_)
            wanting = _divide(
                sums, deeper, counts, self._embedding, self._pairs, first_bins, self._steps[rows]
            )
            sums = sums if above is None else np.concatenate([sums, above], axis=-1)
            if number == _MOST_PASSES - 1 or not wanting:
                break
            if wanting < len(rows):
                yield rows[~deeper], first_bins[~deeper], sums[~deeper]
            rows, first_bins, above, ceilings = (
                rows[deeper],
                first_bins[deeper] - RADII,
                sums[deeper],
                ceilings[deeper],
            )
        yield rows, first_bins, sums

    def likely_ceilings(self, rows: Ints) -> Ints:
        each = zip(self._windows[rows], self._steps[rows], strict=True)
        return np.array(
            [reach.ceilings(x, self._embedding, *self._lags, self._share, step) for x, step in each]
        )

    def ceilings_over_regions(self, margin: float) -> Ints:
        """What `slopes` would need for windows that are `margin` times the size."""
        return reach.ceilings_over(self._fits.ends, self._embedding, self._highest, margin, self._steps)

    def _fit(self, rows: Ints, ceilings: Ints) -> None:
        for each in self.sums(rows, ceilings):
            fit_slopes(*self._fits, *each, self._steps, self._starts)

    def _count_anew(self, _number: int, rows: Ints, first_bins: Ints, ceilings: Ints) -> Ints:
        each = zip(self._windows[rows], first_bins.tolist(), ceilings, strict=True)
        return np.array([count_pairs(x, first, self._highest, *self._lags, own) for x, first, own in each])


@lru_cache(maxsize=16)
def _regions(
    length: int, embedding: tuple[int, ...], delay: int, theiler: int
) -> tuple[int, Floats, Floats, float]:
    """The highest dimension; for each, its pairs and where its region starts; and where the regions end."""
    vectors = length - (np.array(embedding) - 1) * delay - theiler
    pairs = (vectors * (vectors - 1) // 2).astype(np.float64)
    starts = start_of_region(pairs)
    return max(embedding), pairs, starts, end_of_region(starts.max())


@brief_kernel
def _divide(
    sums: Floats, deeper: Mask, counts: Ints, embedding: Ints, pairs: Floats, first_bins: Ints, steps: Floats
) -> int:
    """Turn `counts` into `sums`. Mark the rows that call for smaller radii, and return how many do."""
    wanting = 0
    for row in range(len(sums)):
        is_short = False
        for m in range(len(embedding)):
            own = counts[row, embedding[m] - 1]
            for k in range(RADII):
                sums[row, m, k] = np.inf if own[k] == UNCOUNTED else own[k] / pairs[m]
            is_short |= sums[row, m, 0] > _COVERED
        deeper[row] = is_short and np.int64(first_bins[row] << BIN_SHIFT).view(np.float64) > steps[row]
        wanting += deeper[row]
    return wanting
