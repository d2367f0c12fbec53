"""Argument checks that the measures share."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from streammon.core.arrays import Floats, Mask


def as_series(x: ArrayLike, shortest: int, name: str = "x") -> Floats:
    series = np.asarray(x, dtype=np.float64)
    if series.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, but has shape {series.shape}")
    if len(series) < shortest:
        raise ValueError(f"{name} has {len(series)} samples; this measure needs at least {shortest}")
    return np.ascontiguousarray(series)


def whole_number(value: object, lowest: int, name: str) -> int:
    if not isinstance(value, Integral) or int(value) < lowest:
        raise ValueError(f"{name} must be a whole number of at least {lowest}, not {value!r}")
    return int(value)


def is_measurable(series: Floats) -> bool:
    return bool(measurable_rows(series.reshape(1, -1))[0])


def measurable_rows(rows: Floats) -> Mask:
    lowest, highest = rows.min(axis=1), rows.max(axis=1)
    measurable: Mask = (-np.inf < lowest) & (lowest < highest) & (highest < np.inf)
    return measurable
