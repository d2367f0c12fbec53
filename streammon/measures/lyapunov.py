"""The largest Lyapunov exponent, by Rosenstein, Collins and De Luca (1993)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from streammon.core.arrays import Floats, Ints, kernel
from streammon.measures.checks import as_series, is_measurable, whole_number

_FEWEST_VECTORS = 10


def lyapunov_exponent(
    x: ArrayLike, dimension: int = 5, delay: int = 3, theiler: int = 20, horizon: int = 10
) -> float:
    """In nats a sample: the slope of the mean log distance of nearest neighbours, over `horizon` samples.

    Neighbours lie more than `theiler` samples apart. Noise gives a positive value too, so it proves no chaos.

    >>> x = [0.3]
    >>> for _ in range(2000):
    ...     x.append(4 * x[-1] * (1 - x[-1]))
    >>> round(lyapunov_exponent(x, dimension=2, delay=1, horizon=5), 1)  # ln 2
    0.7
    """
    dimension, delay = whole_number(dimension, 1, "dimension"), whole_number(delay, 1, "delay")
    theiler, horizon = whole_number(theiler, 0, "theiler"), whole_number(horizon, 1, "horizon")
    series = as_series(x, shortest_series(dimension, delay, theiler, horizon))
    if not is_measurable(series):
        return math.nan
    series = series / np.abs(series).max()
    nearest = _nearest(series[:-horizon], dimension, delay, theiler)
    own = np.flatnonzero(nearest >= 0)
    span, steps = np.arange(horizon + 1 + (dimension - 1) * delay), np.arange(horizon + 1)
    apart = np.square(series[own + span[:, np.newaxis]] - series[nearest[own] + span[:, np.newaxis]])
    squares = np.sum([apart[k * delay : k * delay + horizon + 1] for k in range(dimension)], axis=0)
    if not (squares := squares[:, squares.all(axis=0)]).size:
        return math.nan
    centred = steps - horizon / 2
    return float(centred @ np.log(squares).mean(axis=1) / (centred @ centred) / 2)


def shortest_series(dimension: int = 5, delay: int = 3, theiler: int = 20, horizon: int = 10) -> int:
    return (dimension - 1) * delay + theiler + horizon + _FEWEST_VECTORS


@kernel
def _nearest(x: Floats, dimension: int, delay: int, theiler: int) -> Ints:
    """Each delay vector's nearest that is not equal to it; -1 if there is none."""
    count = len(x) - (dimension - 1) * delay
    nearest, least, squares = np.full(count, -1), np.full(count, np.inf), np.empty(count)
    for i in range(count):
        squares[:] = 0
        for k in range(dimension):
            others = x[k * delay :]
            value = others[i]
            for j in range(count):
                squares[j] += (others[j] - value) ** 2
        squares[max(i - theiler, 0) : i + theiler + 1] = 0
        for j in range(count):
            if 0 < squares[j] < least[i]:
                nearest[i], least[i] = j, squares[j]
    return nearest
