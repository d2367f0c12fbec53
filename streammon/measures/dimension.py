"""The correlation dimension, eq. 2 and 3 of Galka, Hansen, Ozaki and Pfister.

Where the paper is silent or differs:

- The slope is fitted where 2e-5 < C(r) < 5e-3. The region moves up as far as a short series,
  quantised values or an exactly repeating orbit require. If C never falls to 0.02, there is no value.
- C is divided by the number of pairs that eq. 2 sums over. The paper's divisor counts one lag more.
- For values on a lattice, a radius is placed midway between the two distances that it separates.
"""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from streammon.core.arrays import Floats, Ints
from streammon.measures.checks import as_series, is_measurable, whole_number
from streammon.measures.curves import Curves
from streammon.measures.pair_counts import RADII, no_ceilings, radii_from
from streammon.measures.sliding_counts import SlidingCounts

_FEWEST_VECTORS = 100
_THE_ROW = np.array([0])
# New pairs are counted for a window this many times the size, since adding radii later costs more.
_GROWTH = 1.12


class CorrelationSums(NamedTuple):
    """`sums[i, k]` is C(radii[k]) for the i-th dimension asked for."""

    radii: Floats
    sums: Floats

    @property
    def local_slopes(self) -> Floats:
        """d log C / d log r between neighbouring radii (eq. 3); NaN where there are no pairs."""
        return np.diff(np.log(np.where(self.sums > 0, self.sums, np.nan))) / np.diff(np.log(self.radii))


def correlation_dimension(
    x: ArrayLike, dimensions: Iterable[int] = range(2, 21), delay: int = 3, theiler: int = 20
) -> Floats:
    """One estimate for each embedding dimension, by the maximum norm. The unit of `x` does not matter.

    Pairs at most `theiler` samples apart are left out. NaN where there is no scaling region.

    >>> correlation_dimension(np.random.default_rng(0).normal(size=4096), [2, 3]).round().tolist()
    [2.0, 3.0]
    """
    series, embedding = _checked(x, dimensions, delay, theiler)
    if not is_measurable(series):
        return np.full(len(embedding), np.nan)
    return estimate_dimensions(series / series.std(), embedding, delay, theiler)


def correlation_sums(
    x: ArrayLike, dimensions: Iterable[int] = range(2, 21), delay: int = 3, theiler: int = 20
) -> CorrelationSums:
    """C(r, m) on radii, four to an octave, that cover the scaling regions: for judging them by eye.

    The result has `.radii`, `.sums` and `.local_slopes`.
    """
    series, embedding = _checked(x, dimensions, delay, theiler)
    if not is_measurable(series):
        return CorrelationSums(np.full(RADII, np.nan), np.full((len(embedding), RADII), np.nan))
    curves = Curves(series[np.newaxis], embedding, delay, theiler)
    ((_, first_bins, sums),) = curves.sums(_THE_ROW, no_ceilings(1, int(embedding.max())))
    return CorrelationSums(radii_from(first_bins[0], sums.shape[-1]), sums[0])


def shortest_series(max_dimension: int, delay: int, theiler: int) -> int:
    return (max_dimension - 1) * delay + theiler + _FEWEST_VECTORS


class SlidingDimension:
    """For the channels' windows, each `hop` samples after the last. It counts only the new pairs."""

    def __init__(
        self, channels: int, length: int, embedding: Ints, delay: int, theiler: int, hop: int
    ) -> None:
        self._settings = embedding, delay, theiler
        self._new_counts = partial(SlidingCounts, channels, length, int(embedding.max()), delay, theiler, hop)
        self._passes = [self._new_counts()]
        self._ceilings = no_ceilings(channels, int(embedding.max()))

    def __call__(self, windows: Floats, channels: Ints) -> Floats:
        """A row for each of `channels`."""

        def count(number: int, rows: Ints, first_bins: Ints, ceilings: Ints) -> Ints:
            if number == len(self._passes):
                self._passes.append(self._new_counts())
            own = windows if len(rows) == len(windows) else windows[rows]
            return self._passes[number](own, channels[rows], first_bins, ceilings)

        curves = Curves(windows, *self._settings, count)
        sliding = self._passes[0].can_slide_to(windows, channels, curves.first_bins).nonzero()[0]
        slopes = curves.slopes(sliding, self._ceilings[channels[sliding]])
        self._ceilings[channels] = curves.ceilings_over_regions(1)
        expected = curves.ceilings_over_regions(_GROWTH)
        for counts in self._passes:
            counts.expect(channels, expected)
        return slopes


def estimate_dimensions(window: Floats, embedding: Ints, delay: int, theiler: int) -> Floats:
    """For a finite window that is not constant."""
    return Curves(window[np.newaxis], embedding, delay, theiler).slopes().ravel()


def estimate_from_all_pairs(window: Floats, embedding: Ints, delay: int, theiler: int) -> Floats:
    """The slow way to the same values, as a check."""
    curves = Curves(window[np.newaxis], embedding, delay, theiler)
    return curves.slopes(_THE_ROW, no_ceilings(1, int(embedding.max()))).ravel()


def _checked(x: ArrayLike, dimensions: Iterable[int], delay: int, theiler: int) -> tuple[Floats, Ints]:
    embedding = np.array([whole_number(m, 1, "each dimension") for m in dimensions], dtype=np.int64)
    if len(embedding) == 0:
        raise ValueError("dimensions is empty")
    shortest = shortest_series(
        int(embedding.max()), whole_number(delay, 1, "delay"), whole_number(theiler, 0, "theiler")
    )
    return as_series(x, shortest), embedding
