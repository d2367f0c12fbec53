"""How far the radii must reach, judged from a sample of the pairs before they are all counted."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from streammon.core.arrays import Floats, Ints, brief_kernel, inner_kernel, kernel
from streammon.measures.pair_counts import BIN_SHIFT

_FOR_THE_GRID, _FOR_CEILINGS = 1024, 2048
# Of the sampled pairs, this many times the share lie under a ceiling, so that chance seldom
# puts it too low.
_CAUTION = 2.0
_BITS_OF_INFINITY = int(np.float64(np.inf).view(np.int64))
# A window's smallest gap is over 1e-9 of its range, so fewer bins than this lie between them.
_BINS = 128

_Pairs = NDArray[np.uint64]  # two rows: where each pair's vectors start


def steps_and_top_bins(
    windows: Floats, dimension: int, delay: int, theiler: int, share: float
) -> tuple[Floats, Ints]:
    """The smallest gap between values: the quantisation step if there is one, else next to nothing.

    And the radius that about `share` of the pairs are within, leaving out those that coincide.
    """
    pairs = _scattered_pairs(windows.shape[1] - (dimension - 1) * delay, theiler, _FOR_THE_GRID)
    steps, bins = np.empty(len(windows)), np.empty(len(windows), np.int64)
    _find_grids(steps, bins, windows, np.sort(windows), pairs, dimension, delay, share)
    return steps, bins


def ceilings(x: Floats, embedding: Ints, delay: int, theiler: int, share: float, step: float) -> Ints:
    """For each dimension from 1 up, a radius that more than `share` of the pairs should be within."""
    bins = np.zeros(embedding.max(), np.int64)
    pairs = _scattered_pairs(len(x) - (len(bins) - 1) * delay, theiler, _FOR_CEILINGS)
    _find_ceilings(bins, x, pairs, delay, step, int(_CAUTION * share * pairs.shape[1]))
    bins[: embedding.min() - 1] = 0
    return bins


def ceilings_over(radii: Floats, embedding: Ints, highest: int, margin: float, steps: Floats) -> Ints:
    """For each window and dimension from 1 up, the first radius beyond `margin` times that in `radii`."""
    _raise_ceilings(bins := np.zeros((len(radii), highest), np.int64), radii, embedding, margin, steps)
    return bins


@lru_cache(maxsize=16)
def _scattered_pairs(vectors: int, theiler: int, tries: int) -> _Pairs:
    """Evenly, by the R2 low-discrepancy sequence."""
    pairs = (np.outer((0.7548776662, 0.5698402910), np.arange(tries)) % 1 * vectors).astype(np.int64)
    return np.ascontiguousarray(pairs[:, np.abs(pairs[0] - pairs[1]) > theiler], np.uint64)


@inner_kernel
def _bits(value: float) -> int:
    """Positive floats are ordered as their bits are, and integers are compared more quickly."""
    return int(np.float64(value).view(np.int64))


@inner_kernel
def _place_of(rank: int, tallies: Ints) -> int:
    total = 0
    for place in range(len(tallies)):
        total += tallies[place]
        if total > rank:
            return place
    return len(tallies) - 1


@kernel
def _find_grids(
    steps: Floats,
    bins: Ints,
    windows: Floats,
    ordered: Floats,
    pairs: _Pairs,
    dimension: int,
    delay: int,
    share: float,
) -> None:
    """The bin is that of a window's range, if all its sampled pairs coincide."""
    for row in range(len(windows)):
        x, values, tallies = windows[row], ordered[row], np.zeros(_BINS, np.int64)
        extent, smallest = values[-1] - values[0], _BITS_OF_INFINITY
        for i in range(len(x) - 1):
            gap = values[i + 1] - values[i]
            smallest = min(smallest, _bits(gap) if gap > 1e-9 * extent else _BITS_OF_INFINITY)
        steps[row] = step = np.int64(smallest).view(np.float64)
        lowest, apart = (_bits(extent) >> BIN_SHIFT) + 1 - _BINS, 0
        for k in range(pairs.shape[1]):
            one, other, distance = pairs[0, k], pairs[1, k], 0.0
            for _ in range(dimension):
                distance = max(distance, abs(x[one] - x[other]))
                one, other = one + np.uint64(delay), other + np.uint64(delay)
            if distance > step / 2:
                tallies[max((_bits(distance) >> BIN_SHIFT) - lowest, 0)] += 1
                apart += 1
        bins[row] = lowest + _place_of(int(share * apart), tallies)


@kernel
def _find_ceilings(bins: Ints, x: Floats, pairs: _Pairs, delay: int, step: float, rank: int) -> None:
    """On a lattice, the radii up to the next distance count as one, so `step` is added."""
    tallies, lowest = np.zeros((len(bins), _BINS), np.int64), _bits(step) >> BIN_SHIFT
    for k in range(pairs.shape[1]):
        one, other, place = pairs[0, k], pairs[1, k], 0
        for m in range(len(bins)):
            place = max(place, min((_bits(abs(x[one] - x[other]) + step) >> BIN_SHIFT) - lowest, _BINS - 1))
            tallies[m, np.uint64(place)] += 1
            one, other = one + np.uint64(delay), other + np.uint64(delay)
    for m in range(len(bins)):
        bins[m] = lowest + _place_of(rank, tallies[m]) + 1


@brief_kernel
def _raise_ceilings(bins: Ints, radii: Floats, embedding: Ints, margin: float, steps: Floats) -> None:
    for row in range(len(bins)):
        for k in range(len(embedding)):
            bins[row, embedding[k] - 1] = (_bits(margin * radii[row, k] + 1.5 * steps[row]) >> BIN_SHIFT) + 1
        for m in range(1, bins.shape[1]):
            bins[row, m] = max(bins[row, m], bins[row, m - 1])
