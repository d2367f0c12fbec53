"""Array types, and the one way this package compiles a kernel."""

from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
# Rows by channels, in the precision of the wire, so that a file and its replay give equal results.
Samples = NDArray[np.float32]

_Function = TypeVar("_Function", bound=Callable[..., object])


def kernel(function: _Function) -> _Function:
    """Compile at the first call, cache on disk, and run without the GIL."""
    import numba  # senders use the array types, and should not wait for numba to load

    try:
        return cast(_Function, numba.njit(nogil=True, cache=True, error_model="numpy")(function))
    except RuntimeError:  # no folder can be written
        return cast(_Function, numba.njit(nogil=True, error_model="numpy")(function))


def as_samples(values: object) -> Samples:
    """Convert to float32. What is not finite there becomes NaN, the mark of a missing value."""
    with np.errstate(over="ignore", invalid="ignore"):
        samples = np.array(values, dtype=np.float32, order="C")
    samples[~np.isfinite(samples)] = np.nan
    return samples
