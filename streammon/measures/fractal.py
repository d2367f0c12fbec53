"""How a series' roughness scales: Higuchi's dimension, and detrended fluctuation analysis."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from streammon.core.arrays import Floats, Ints, inner_kernel, summing_kernel
from streammon.measures.checks import as_series, is_measurable, whole_number

_SMALLEST_BOX, _FEWEST_BOXES, _BOX_GROWTH = 4, 10, 1.2


def higuchi_dimension(x: ArrayLike, longest_step: int = 10) -> float:
    """Of Higuchi (1988), from the curve's lengths at steps of 1 to `longest_step` samples.

    >>> round(higuchi_dimension(np.random.default_rng(0).normal(size=4096).cumsum()), 1)
    1.5
    """
    series = as_series(x, 2 * whole_number(longest_step, 2, "longest_step"))
    dimension = _higuchi(series, int(longest_step))
    return dimension if math.isfinite(dimension) else math.nan


def dfa_exponent(x: ArrayLike, boxes: Iterable[int] | None = None) -> float:
    """Of Peng and others (1994), with a straight line in each box.

    By default the `boxes` grow by a fifth at a time, from 4 samples to a tenth of the series.

    >>> round(dfa_exponent(np.random.default_rng(0).normal(size=4096).cumsum()), 1)
    1.5
    """
    if boxes is None:
        series = as_series(x, (_SMALLEST_BOX + 1) * _FEWEST_BOXES)
        sizes = _usual_boxes(len(series))
    else:
        sizes = np.unique([whole_number(size, 3, "each box") for size in boxes])
        if len(sizes) < 2:
            raise ValueError("boxes needs two sizes or more")
        series = as_series(x, int(sizes[-1]))
    if not is_measurable(series):
        return math.nan
    series = series / np.abs(series).max()
    exponent = _dfa(np.cumsum(series - series.mean()), sizes)
    return exponent if math.isfinite(exponent) else math.nan


@lru_cache(maxsize=16)
def _usual_boxes(length: int) -> Ints:
    sizes = (_SMALLEST_BOX * _BOX_GROWTH ** np.arange(100.0)).astype(np.int64)
    return np.unique(sizes[sizes <= length // _FEWEST_BOXES])


@summing_kernel
def _higuchi(x: Floats, longest_step: int) -> float:
    lengths, steps = np.zeros(longest_step), np.arange(1.0, longest_step + 1)
    for step in range(1, longest_step + 1):
        # The curves from the first `longer` starts have one stride more than the others.
        strides, longer, later = (len(x) - step) // step, (len(x) - step) % step, x[step:]
        whole = of_longer = 0.0
        for i in range(len(later)):
            whole += abs(later[i] - x[i])
        is_mostly_longer = 2 * longer > step
        for start in range(longer, step) if is_mostly_longer else range(0, longer):
            for i in range(start, len(later), step):
                of_longer += abs(later[i] - x[i])
        of_longer = whole - of_longer if is_mostly_longer else of_longer
        lengths[step - 1] = (of_longer / (strides + 1) + (whole - of_longer) / strides) / step**3
    return -_slope(np.log(steps), np.log(lengths))


@summing_kernel
def _dfa(profile: Floats, sizes: Ints) -> float:
    squares = np.zeros(len(sizes))
    for k, size in enumerate(sizes):
        middle, boxes = (size - 1) / 2, len(profile) // size
        for box in range(boxes):
            part, total, moment, power = profile[box * size :], 0.0, 0.0, 0.0
            for i in range(size):
                y = part[i] - part[0]
                total, moment, power = total + y, moment + y * (i - middle), power + y * y
            squares[k] += (power - total**2 / size - 12 * moment**2 / (size**3 - size)) / (boxes * size)
    return _slope(np.log(sizes), np.log(squares) / 2)


@inner_kernel
def _slope(x: Floats, y: Floats) -> float:
    centred = x - x.mean()
    return float((centred * y).sum() / (centred * centred).sum())
