"""The correlation dimension, eq. 2 and 3 of Galka, Hansen, Ozaki and Pfister.

Where the paper is silent or differs:

- The slope is fitted where 2e-5 < C(r) < 5e-3. The region moves up as far as a short series,
  quantised values or an exactly repeating orbit require. If C never falls to 0.02, there is no value.
- C is divided by the number of pairs that eq. 2 sums over. The paper's divisor counts one lag more.
- For values on a lattice, a radius is placed midway between the two distances that it separates.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from streammon.arrays import Floats, Ints, kernel
from streammon.measures import reach
from streammon.measures.checks import as_series, is_measurable, whole_number
from streammon.measures.pair_counts import RADII, UNCOUNTED, count_pairs, radii_from
from streammon.measures.sliding_counts import SlidingCounts

_REGION_LOW, _REGION_HIGH = 2e-5, 5e-3
_HIGHEST_START = 0.02
_FEWEST_PAIRS = 20
_FEWEST_VECTORS = 100
# With C above this at the smallest radius, too little of the region is covered: count further down.
_COVERED = 5e-4
_MOST_PASSES = 3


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
    return _Window(series, embedding, delay, theiler).sums()


def shortest_series(max_dimension: int, delay: int, theiler: int) -> int:
    return (max_dimension - 1) * delay + theiler + _FEWEST_VECTORS


class SlidingDimension:
    """For one channel's windows, each `hop` samples after the last. It counts only the new pairs."""

    def __init__(self, embedding: Ints, delay: int, theiler: int, hop: int) -> None:
        self._settings = embedding, delay, theiler
        self._counters = [
            SlidingCounts(int(embedding.max()), delay, theiler, hop) for _ in range(_MOST_PASSES)
        ]

    def __call__(self, window: Floats) -> Floats:
        return estimate_dimensions(window, *self._settings, self._counters)

    def count_ahead(self, samples: Floats) -> None:
        for counter in self._counters:
            counter.count_ahead(samples)


def estimate_dimensions(
    window: Floats, embedding: Ints, delay: int, theiler: int, counters: Sequence[SlidingCounts] = ()
) -> Floats:
    """For a finite window that is not constant. The grid of radii is the same for every window.

    Most close pairs lie above the scaling region, and are counted only if the fit turns out to need them.
    """
    counted = _Window(window, embedding, delay, theiler)
    for ceilings in counted.ceilings_to_try(counters):
        slopes, had_its_pairs = counted.fit(counters, ceilings)
        if had_its_pairs:
            break
    return slopes


def estimate_from_all_pairs(window: Floats, embedding: Ints, delay: int, theiler: int) -> Floats:
    """The slow way to the same values, as a check."""
    return _Window(window, embedding, delay, theiler).fit((), None)[0]


def _checked(x: ArrayLike, dimensions: Iterable[int], delay: int, theiler: int) -> tuple[Floats, Ints]:
    embedding = np.array([whole_number(m, 1, "each dimension") for m in dimensions], dtype=np.int64)
    if len(embedding) == 0:
        raise ValueError("dimensions is empty")
    shortest = shortest_series(
        int(embedding.max()), whole_number(delay, 1, "delay"), whole_number(theiler, 0, "theiler")
    )
    return as_series(x, shortest), embedding


def _lattice_step(window: Floats) -> float:
    """The smallest gap between values: the quantisation step if there is one, else next to nothing."""
    ordered = np.sort(window)
    gaps = np.diff(ordered)
    return float(gaps[gaps > 1e-9 * (ordered[-1] - ordered[0])].min())


def _end_of_region(lowest: Floats) -> Floats:
    return np.maximum(_REGION_HIGH, 10 * lowest)


class _Window:
    """What is settled before any pair is counted."""

    def __init__(self, x: Floats, embedding: Ints, delay: int, theiler: int) -> None:
        self._x, self._embedding, self._delay, self._theiler = x, embedding, delay, theiler
        self._highest = int(embedding.max())
        vectors = len(x) - (embedding - 1) * delay - theiler
        self._pairs = vectors * (vectors - 1) // 2
        self._step = _lattice_step(x)
        self._lowest = np.maximum(_REGION_LOW, _FEWEST_PAIRS / self._pairs)
        self._share = _end_of_region(self._lowest).max()
        top_bin = reach.top_bin(x, self._highest, delay, theiler, 4 * self._share, self._step)
        self._first_bin = top_bin + 2 - RADII

    def ceilings_to_try(self, counters: Sequence[SlidingCounts]) -> Iterator[Ints | None]:
        """The cheapest first."""
        if counters and counters[0].can_slide_to(self._x, self._first_bin):
            yield counters[0].ceilings
        yield reach.ceilings(self._x, self._embedding, self._delay, self._theiler, self._share, self._step)
        yield None

    def fit(self, counters: Sequence[SlidingCounts], ceilings: Ints | None) -> tuple[Floats, bool]:
        """The slopes, and whether every sum that they rest on was counted."""
        radii, sums = self.sums(counters, ceilings)
        radii = (np.ceil(radii / self._step) - 0.5) * self._step
        distinct = np.append(radii[1:] > radii[:-1], True)
        radii, sums = radii[distinct], np.ascontiguousarray(sums[:, distinct])
        low = np.maximum(self._lowest, sums[:, 0])
        high = _end_of_region(low)
        last_read = sums[np.arange(len(sums)), np.argmax(sums > high[:, np.newaxis], axis=1)]
        return _fit_slopes(np.log(radii), sums, low, high), bool(np.isfinite(last_read).all())

    def sums(self, counters: Sequence[SlidingCounts] = (), ceilings: Ints | None = None) -> CorrelationSums:
        """Above `ceilings`, a sum may be infinite: it was not counted."""
        radii, sums = np.empty(0), np.empty((len(self._embedding), 0))
        for k in range(_MOST_PASSES):
            first_bin = self._first_bin - k * RADII
            if counters:
                counts = counters[k](self._x, first_bin, ceilings)
            else:
                counts = count_pairs(self._x, first_bin, self._highest, self._delay, self._theiler, ceilings)
            counts = counts[self._embedding - 1]
            shares = np.where(counts == UNCOUNTED, np.inf, counts / self._pairs[:, np.newaxis])
            radii, sums = (
                np.concatenate([radii_from(first_bin), radii]),
                np.concatenate([shares, sums], axis=1),
            )
            if sums[:, 0].max() <= _COVERED or radii[0] <= self._step:
                break
        return CorrelationSums(radii, sums)


@kernel
def _crossing(log_radii: Floats, sums: Floats, level: float) -> float:
    """The log radius at which C passes `level` for good, kept within the radii that have pairs."""
    for k in range(len(sums)):
        if sums[k] > level:
            if k == 0 or sums[k - 1] == 0:
                return float(log_radii[k])
            part = np.log(level / sums[k - 1]) / np.log(sums[k] / sums[k - 1])
            return float(log_radii[k - 1] + part * (log_radii[k] - log_radii[k - 1]))
    return float(log_radii[-1])


@kernel
def _fit_slopes(log_radii: Floats, sums: Floats, lows: Floats, highs: Floats) -> Floats:
    """Least squares on the interpolated curve, so that a radius entering the region causes no jump."""
    slopes = np.full(len(sums), np.nan)
    for row in range(len(sums)):
        curve = sums[row]
        start, end = _crossing(log_radii, curve, lows[row]), _crossing(log_radii, curve, highs[row])
        if lows[row] > _HIGHEST_START or end <= start:
            continue
        middle, moment = (start + end) / 2, 0.0
        for k in range(1, len(curve)):
            a, b = max(log_radii[k - 1], start), min(log_radii[k], end)
            if b > a:
                # A least-squares slope is the mean of the local slopes under a parabolic weight.
                weight = (b - a) * (end - start) ** 2 / 4 - ((b - middle) ** 3 - (a - middle) ** 3) / 3
                moment += weight * np.log(curve[k] / curve[k - 1]) / (log_radii[k] - log_radii[k - 1])
        slopes[row] = moment * 6 / (end - start) ** 3
    return slopes
