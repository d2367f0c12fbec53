"""The correlation sums of several windows, counted no further than their slopes need."""

from collections.abc import Callable, Iterator

import numpy as np

from streammon.arrays import Floats, Ints
from streammon.measures import reach
from streammon.measures.pair_counts import RADII, UNCOUNTED, count_pairs, no_ceilings, radii_from
from streammon.measures.scaling_region import end_of_region, fit_slopes, start_of_region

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
        self._highest, self._lags = int(embedding.max()), (delay, theiler)
        self._count = count
        vectors = windows.shape[1] - (embedding - 1) * delay - theiler
        self._pairs = (vectors * (vectors - 1) // 2).astype(np.float64)
        self._starts = start_of_region(self._pairs)
        self._share = end_of_region(self._starts.max())
        self._steps = reach.lattice_steps(self._windows)
        top_bins = reach.top_bins(self._windows, self._highest, delay, theiler, 4 * self._share, self._steps)
        self.first_bins = top_bins + 2 - RADII
        self._ends = np.zeros((len(windows), len(embedding)))

    def slopes(self, rows: Ints | None = None, ceilings: Ints | None = None) -> Floats:
        """By window and dimension. For `rows`, the `ceilings` are tried first.

        Most close pairs lie above the scaling region, and are counted only if the fit turns out to need them.
        """
        slopes = np.empty((len(self._windows), len(self._embedding)))
        settled = np.zeros(len(slopes), np.bool_)

        def fit(rows: Ints, ceilings: Ints) -> None:
            for some, radii, sums in self.sums(rows, ceilings):
                slopes[some], self._ends[some], settled[some] = fit_slopes(
                    radii, sums, self._steps[some], self._starts
                )

        if rows is not None and ceilings is not None and len(rows):
            fit(rows, ceilings)
            if len(rows := rows[~settled[rows]]):
                fit(rows, self.ceilings_over_regions(_FURTHER)[rows])
        if not settled.all():
            fit(rows := np.flatnonzero(~settled), self.likely_ceilings(rows))
        if not settled.all():
            fit(rows := np.flatnonzero(~settled), self.ceilings_over_regions(_FURTHER**2)[rows])
        if not settled.all():
            fit(rows := np.flatnonzero(~settled), no_ceilings(len(rows), self._highest))
        return slopes

    def sums(self, rows: Ints, ceilings: Ints) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Rows, radii and sums, for those that took one pass, then two. What was not counted is infinite."""
        radii, sums = np.empty((len(rows), 0)), np.empty((len(rows), len(self._embedding), 0))
        for number in range(_MOST_PASSES):
            first_bins = self.first_bins[rows] - number * RADII
            counts = (self._count or self._count_anew)(number, rows, first_bins, ceilings)
            counts = counts[:, self._embedding - 1]
            shares = np.where(counts == UNCOUNTED, np.inf, counts / self._pairs[:, np.newaxis])
            radii = np.concatenate([radii_from(first_bins), radii], axis=-1)
            sums = np.concatenate([shares, sums], axis=-1)
            deeper = (sums[..., 0].max(axis=1) > _COVERED) & (radii[:, 0] > self._steps[rows])
            if number == _MOST_PASSES - 1 or not deeper.any():
                break
            if not deeper.all():
                yield rows[~deeper], radii[~deeper], sums[~deeper]
            rows, radii, sums, ceilings = rows[deeper], radii[deeper], sums[deeper], ceilings[deeper]
        yield rows, radii, sums

    def likely_ceilings(self, rows: Ints) -> Ints:
        each = zip(self._windows[rows], self._steps[rows], strict=True)
        return np.array(
            [reach.ceilings(x, self._embedding, *self._lags, self._share, step) for x, step in each]
        )

    def ceilings_over_regions(self, margin: float) -> Ints:
        """What `slopes` would need for windows that are `margin` times the size."""
        return reach.ceilings_over(self._ends, self._embedding, margin, self._steps)

    def _count_anew(self, _number: int, rows: Ints, first_bins: Ints, ceilings: Ints) -> Ints:
        each = zip(self._windows[rows], first_bins.tolist(), ceilings, strict=True)
        return np.array([count_pairs(x, first, self._highest, *self._lags, own) for x, first, own in each])
