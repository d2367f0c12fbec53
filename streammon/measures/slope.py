"""The incremental slope of Lu, Ju, Kanters and Chon: the imbalance of rises and falls."""

import math

import numpy as np
from numpy.typing import ArrayLike

from streammon.core.arrays import Floats, Ints, kernel
from streammon.measures.checks import as_series, is_measurable


def incremental_slope(x: ArrayLike) -> float:
    """(rises - falls) / (rises + falls), the paper's eq. 2. Equal neighbours count as neither.

    A slope of 0 does not mean noise: a sine gives 0 too.

    >>> incremental_slope([0, 1, 2, 3, 0])
    0.5
    """
    series = as_series(x, 2)
    if not is_measurable(series):
        return math.nan
    return float(imbalance(rises_and_falls(np.array([series])))[0])


def incremental_slope_3d(x: ArrayLike, y: ArrayLike, z: ArrayLike) -> float:
    """The imbalance of points above and below the plane z = x + y, the paper's eq. 3.

    >>> incremental_slope_3d([0, 0, 0, 0], [1, 1, 1, 1], [2, 3, 4, 0])
    0.5
    """
    series = [as_series(values, 2, name) for values, name in ((x, "x"), (y, "y"), (z, "z"))]
    lengths = [len(values) for values in series]
    if len(set(lengths)) > 1:
        raise ValueError(f"x, y and z must be equally long, but have {lengths} samples")
    if not np.isfinite(series).all() or not any(map(is_measurable, series)):
        return math.nan
    height = series[2] - (series[0] + series[1])
    return float(imbalance(np.array([np.sum(height > 0), np.sum(height < 0)])))


def sign_walk(x: ArrayLike) -> Floats:
    """The walk that starts at x[0] and steps by the sign of each change, the paper's eq. 1.

    >>> sign_walk([5, 9, 9, 2]).tolist()
    [5.0, 6.0, 6.0, 5.0]
    """
    series = as_series(x, 2)
    return np.cumsum(np.concatenate([series[:1], np.sign(np.diff(series))]))


def walk_correlation(x: ArrayLike) -> float:
    """How straight the sign walk is: the size of its correlation with time, from 0 to 1.

    This is no test of determinism, since white noise often exceeds 0.9.

    >>> round(walk_correlation([3, 2, 1, 0]), 6)
    1.0
    """
    series = as_series(x, 3)
    if not is_measurable(series):
        return math.nan
    return abs(float(np.corrcoef(np.arange(len(series)), sign_walk(series - series[0]))[0, 1]))


def slope_change_point(x: ArrayLike) -> int | None:
    """The sample at which the sign walk is farthest from its chord; None where the slope is NaN.

    It locates a change; it does not say that there is one.

    >>> slope_change_point([0, 1, 2, 3, 2, 1])
    3
    """
    series = as_series(x, 3)
    if not is_measurable(series):
        return None
    walk = sign_walk(series - series[0])
    return int(np.argmax(np.abs(walk - np.linspace(0, walk[-1], len(walk)))))


@kernel
def rises_and_falls(windows: Floats) -> Ints:
    """Two rows, with a count for each window. A step from or to NaN is neither."""
    counts = np.empty((2, len(windows)), np.int64)
    for row in range(len(windows)):
        x, rises, falls = windows[row], 0, 0
        for i in range(len(x) - 1):
            rises, falls = rises + (x[i + 1] > x[i]), falls + (x[i + 1] < x[i])
        counts[0, row], counts[1, row] = rises, falls
    return counts


def imbalance(counts: Ints) -> Floats:
    steps = counts[0] + counts[1]
    return np.where(steps, (counts[0] - counts[1]) / np.maximum(steps, 1), np.nan)
