"""Choosing a delay and a dimension for the delay vectors."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from streammon.core.arrays import Floats, Ints
from streammon.measures.checks import whole_number
from streammon.nonlinearity.checks import usable_series
from streammon.nonlinearity.information import BINS, informations
from streammon.nonlinearity.scaling import standardised

_FEWEST_VECTORS = 100
_MOST_QUERIES, _LONGEST_MEMORY = 1000, 200
# Kennel's two limits: on the growth of the distance, and on its size in standard deviations.
_GROWTH, _SIZE = 10.0, 2.0
_NEGLIGIBLE = 0.01


def mutual_information_delay(x: ArrayLike, longest: int = 50) -> int:
    """The first minimum of the mutual information (Fraser and Swinney), up to `longest` samples.

    Where it only decays, as for most noise, the delay at which the autocorrelation has fallen to 1/e
    stands in. A map, whose neighbouring samples are unlike already, gets 1.

    >>> from streammon.research.simulation.systems import henon, lorenz
    >>> mutual_information_delay(lorenz(8000, 0.01)[:, 0]), mutual_information_delay(henon(1000))
    (18, 1)
    """
    series = standardised(usable_series(x, _FEWEST_VECTORS, "the choice of a delay"))
    longest = min(whole_number(longest, 1, "longest"), len(series) // 10)
    decorrelated = _correlation_time(series, longest)
    if decorrelated == 1:
        return 1
    bins = _equal_bins(series)[np.newaxis]
    nats = [informations(bins, delay)[0] for delay in range(min(2 * decorrelated, longest) + 3)]
    # Lower than the next two, since the estimate jitters.
    return next((d for d in range(1, len(nats) - 2) if nats[d] <= min(nats[d + 1 : d + 3])), decorrelated)


def false_neighbours(x: ArrayLike, dimension: int, delay: int) -> float:
    """The share of nearest neighbours that one more dimension pulls apart (Kennel, Brown and Abarbanel).

    >>> from streammon.research.simulation.systems import henon
    >>> [round(false_neighbours(henon(1000), m, 1), 1) for m in (1, 2)]
    [0.6, 0.0]
    """
    shortest = shortest_for_neighbours(
        whole_number(dimension, 1, "dimension"), whole_number(delay, 1, "delay")
    )
    series = usable_series(x, shortest, "the count of false neighbours")
    return _false_share(standardised(series), dimension, delay)


def false_neighbours_dimension(x: ArrayLike, delay: int, highest: int = 12) -> int:
    """The first dimension with under 1% false neighbours, or after which they hardly fall.

    Noise never unfolds, so there it is the point from which more dimensions stop helping.
    """
    shortest = shortest_for_neighbours(1, whole_number(delay, 1, "delay"))
    series = standardised(usable_series(x, shortest, "the choice of a dimension"))
    highest = min(whole_number(highest, 1, "highest"), 1 + (len(series) - shortest) // (2 * delay))
    before = np.inf
    for dimension in range(1, highest + 1):
        share = _false_share(series, dimension, delay)
        if share < _NEGLIGIBLE:
            return dimension
        if share > before - _NEGLIGIBLE and before < 0.5:
            return dimension - 1
        before = share
    return highest


def shortest_for_neighbours(dimension: int, delay: int) -> int:
    return (dimension + 2) * delay + _FEWEST_VECTORS


def _correlation_time(series: Floats, longest: int) -> int:
    return next((d for d in range(1, longest) if np.mean(series[d:] * series[:-d]) < 1 / np.e), longest)


def _equal_bins(series: Floats) -> Ints:
    """Of equal width, leaving outliers to the outer ones."""
    low, high = np.quantile(series, [0.005, 0.995])
    edges = np.linspace(low, high, BINS + 1)
    return np.digitize(series, edges[1:-1]).astype(np.int64)


def _false_share(series: Floats, dimension: int, delay: int) -> float:
    extended = sliding_window_view(series, dimension * delay + 1)[:, ::delay]
    vectors, added = extended[:, :-1], extended[:, -1]
    asked = np.arange(0, len(vectors), -(-len(vectors) // _MOST_QUERIES))
    # Neighbours in time are near in any dimension, and so say nothing.
    apart = max(delay, _correlation_time(series, min(len(vectors) // 4, _LONGEST_MEMORY)))
    distances, found = KDTree(vectors).query(vectors[asked], 2 * apart + 2)
    nearest = np.arange(len(asked)), np.argmax(np.abs(found - asked[:, np.newaxis]) > apart, axis=1)
    # Quantised values that coincide were up to a step apart.
    step = np.diff(np.unique(series)).min()
    distance = np.maximum(distances[nearest], max(step / 2, 1e-9))
    growth = np.abs(added[found[nearest]] - added[asked])
    return float(np.mean((growth > _GROWTH * distance) | (np.hypot(distance, growth) > _SIZE)))
