"""How far the radii must reach, judged from a sample of the pairs before they are all counted."""

import numpy as np

from streammon.arrays import Floats, Ints, kernel
from streammon.measures.pair_counts import radius_bin, radius_bins

_FOR_THE_GRID, _FOR_CEILINGS = 1024, 2048
# Of the sampled pairs, this many times the share lie under a ceiling, so that chance seldom
# puts it too low.
_CAUTION = 2.2


def top_bin(x: Floats, dimension: int, delay: int, theiler: int, share: float, step: float) -> int:
    """The radius that about `share` of the pairs are within, leaving out those that coincide."""
    distances = _sampled_distances(x, dimension, delay, theiler, _FOR_THE_GRID)[-1]
    distances = np.sort(distances[distances > step / 2])
    return radius_bin(distances[int(share * len(distances))] if len(distances) else np.ptp(x))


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
