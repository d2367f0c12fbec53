"""How far the radii must reach, judged from a sample of the pairs before they are all counted."""

import numpy as np

from streammon.arrays import Floats, Ints, kernel
from streammon.measures.pair_counts import radius_bins

_FOR_THE_GRID, _FOR_CEILINGS = 1024, 2048
# Of the sampled pairs, this many times the share lie under a ceiling, so that chance seldom
# puts it too low.
_CAUTION = 2.2


def lattice_steps(windows: Floats) -> Floats:
    """The smallest gap between values: the quantisation step if there is one, else next to nothing."""
    return _smallest_gaps(np.sort(windows))


def top_bins(windows: Floats, dimension: int, delay: int, theiler: int, share: float, steps: Floats) -> Ints:
    """The radius that about `share` of the pairs are within, leaving out those that coincide."""
    distances = np.sort(_last_distances(windows, dimension, delay, theiler))
    return radius_bins(_quantiles_above(distances, steps / 2, share, windows))


def ceilings(x: Floats, embedding: Ints, delay: int, theiler: int, share: float, step: float) -> Ints:
    """For each dimension from 1 up, a radius that more than `share` of the pairs should be within."""
    distances = _sampled_distances(x, int(embedding.max()), delay, theiler, _FOR_CEILINGS)
    rank = int(_CAUTION * share * distances.shape[1])
    distances.partition(rank)
    # On a lattice, the radii up to the next distance count as one.
    bins = radius_bins(distances[:, rank] + step) + 1
    bins[: embedding.min() - 1] = 0
    return bins


@kernel
def _smallest_gaps(ordered: Floats) -> Floats:
    gaps = np.empty(len(ordered))
    for row, x in enumerate(ordered):
        rounding, smallest = 1e-9 * (x[-1] - x[0]), np.inf
        for i in range(1, len(x)):
            if rounding < x[i] - x[i - 1] < smallest:
                smallest = x[i] - x[i - 1]
        gaps[row] = smallest
    return gaps


@kernel
def _quantiles_above(ordered: Floats, floors: Floats, share: float, windows: Floats) -> Floats:
    """A window's range, if none of its distances is above its floor."""
    found = np.empty(len(ordered))
    for row, distances in enumerate(ordered):
        above = distances[(distances <= floors[row]).sum() :]
        found[row] = above[int(share * len(above))] if len(above) else windows[row].max() - windows[row].min()
    return found


@kernel
def _last_distances(windows: Floats, dimension: int, delay: int, theiler: int) -> Floats:
    """In the highest dimension, a row for each window."""
    distances, count = np.empty((len(windows), _FOR_THE_GRID)), 0
    for row, x in enumerate(windows):
        own = _sampled_distances(x, dimension, delay, theiler, _FOR_THE_GRID)[-1]
        count = len(own)
        for k in range(count):
            distances[row, k] = own[k]
    return distances[:, :count]


@kernel
def _sampled_distances(x: Floats, dimension: int, delay: int, theiler: int, tries: int) -> Floats:
    """Of evenly scattered pairs, a row for each dimension."""
    vectors, count = len(x) - (dimension - 1) * delay, 0
    first, second = np.empty(tries, np.uint64), np.empty(tries, np.uint64)
    for k in range(tries):
        a, b = k * 0.7548776662, k * 0.5698402910  # the R2 low-discrepancy sequence
        i, j = int((a - np.floor(a)) * vectors), int((b - np.floor(b)) * vectors)
        first[count], second[count] = i, j
        count += abs(i - j) > theiler
    distances, so_far = np.empty((dimension, count)), np.zeros(count)
    for m in range(dimension):
        later = x[m * delay :]
        for k in range(count):
            distances[m, k] = so_far[k] = max(so_far[k], abs(later[first[k]] - later[second[k]]))
    return distances
