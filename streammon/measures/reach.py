"""How far the radii must reach, judged from a sample of the pairs before they are all counted."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from streammon.arrays import Floats, Ints, kernel
from streammon.measures.pair_counts import radius_bins

_FOR_THE_GRID, _FOR_CEILINGS = 1024, 2048
# Of the sampled pairs, this many times the share lie under a ceiling, so that chance seldom
# puts it too low.
_CAUTION = 2.2
_BITS_OF_INFINITY = np.float64(np.inf).view(np.int64)

_Pairs = NDArray[np.uint64]  # two rows: where each pair's vectors start


def lattice_steps(windows: Floats) -> Floats:
    """The smallest gap between values: the quantisation step if there is one, else next to nothing."""
    return _smallest_gaps(np.sort(windows))


def top_bins(windows: Floats, dimension: int, delay: int, theiler: int, share: float, steps: Floats) -> Ints:
    """The radius that about `share` of the pairs are within, leaving out those that coincide."""
    pairs = _scattered_pairs(windows.shape[1] - (dimension - 1) * delay, theiler, _FOR_THE_GRID)
    distances = np.sort(_distances(windows, pairs, np.array([dimension]), delay)[:, 0])
    return radius_bins(_quantiles_above(distances, steps / 2, share, windows))


def ceilings(x: Floats, embedding: Ints, delay: int, theiler: int, share: float, step: float) -> Ints:
    """For each dimension from 1 up, a radius that more than `share` of the pairs should be within."""
    highest = int(embedding.max())
    pairs = _scattered_pairs(len(x) - (highest - 1) * delay, theiler, _FOR_CEILINGS)
    distances = _distances(x[np.newaxis], pairs, np.arange(1, highest + 1), delay)[0]
    rank = int(_CAUTION * share * distances.shape[1])
    distances.partition(rank)
    # On a lattice, the radii up to the next distance count as one.
    bins = radius_bins(distances[:, rank] + step) + 1
    bins[: embedding.min() - 1] = 0
    return bins


def ceilings_over(radii: Floats, embedding: Ints, margin: float, steps: Floats) -> Ints:
    """For each window and dimension from 1 up, the first radius beyond `margin` times that in `radii`."""
    bins = np.zeros((len(radii), embedding.max()), np.int64)
    bins[:, embedding - 1] = radius_bins(margin * radii + 1.5 * steps[:, np.newaxis]) + 1
    return np.maximum.accumulate(bins, axis=1)


@kernel
def _smallest_gaps(ordered: Floats) -> Floats:
    gaps = np.empty(len(ordered))
    for row, x in enumerate(ordered):
        # Positive floats are ordered as their bits are, and a minimum of integers uses vectors.
        rounding, smallest = 1e-9 * (x[-1] - x[0]), _BITS_OF_INFINITY
        for i in range(len(x) - 1):
            gap = np.float64(x[i + 1] - x[i])
            smallest = min(smallest, gap.view(np.int64) if gap > rounding else _BITS_OF_INFINITY)
        gaps[row] = np.int64(smallest).view(np.float64)
    return gaps


@kernel
def _quantiles_above(ordered: Floats, floors: Floats, share: float, windows: Floats) -> Floats:
    """A window's range, if none of its distances is above its floor."""
    found = np.empty(len(ordered))
    for row, distances in enumerate(ordered):
        above = distances[(distances <= floors[row]).sum() :]
        found[row] = above[int(share * len(above))] if len(above) else windows[row].max() - windows[row].min()
    return found


@lru_cache(maxsize=16)
def _scattered_pairs(vectors: int, theiler: int, tries: int) -> _Pairs:
    """Evenly, by the R2 low-discrepancy sequence."""
    pairs = (np.outer((0.7548776662, 0.5698402910), np.arange(tries)) % 1 * vectors).astype(np.int64)
    return np.ascontiguousarray(pairs[:, np.abs(pairs[0] - pairs[1]) > theiler], np.uint64)


@kernel
def _distances(windows: Floats, pairs: _Pairs, dimensions: Ints, delay: int) -> Floats:
    """By window, each of the rising `dimensions`, and pair."""
    distances = np.empty((len(windows), len(dimensions), pairs.shape[1]))
    for row in range(len(windows)):
        x = windows[row]
        for k in range(pairs.shape[1]):
            one, other, so_far, m = pairs[0, k], pairs[1, k], 0.0, 0
            for n in range(len(dimensions)):
                while m < dimensions[n]:
                    ahead = np.uint64(m * delay)
                    so_far, m = max(so_far, abs(x[one + ahead] - x[other + ahead])), m + 1
                distances[row, n, k] = so_far
    return distances
