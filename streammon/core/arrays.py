"""Array types, and how this package compiles its kernels."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from streammon.core.errors import InputError

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Spectra = NDArray[np.complex128]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
# Rows by channels, in the precision of the wire, so that a file and its replay give equal results.
Samples = NDArray[np.float32]

_Function = TypeVar("_Function", bound=Callable[..., object])


def kernel(function: _Function) -> _Function:
    """Compile at the first call, cache on disk, and run without the GIL."""
    return _compiled(function, nogil=True)


def summing_kernel(function: _Function) -> _Function:
    """A kernel whose sums may be regrouped, so that they use vectors."""
    return _compiled(function, nogil=True, fastmath={"reassoc", "nsz", "contract"})


def inner_kernel(function: _Function) -> _Function:
    """It becomes part of the kernels that call it, and sums as the first of them does."""
    return _compiled(function, no_cpython_wrapper=True, forceinline=True)


def brief_kernel(function: _Function) -> _Function:
    """A kernel that keeps the GIL, since getting it back would take longer than the work."""
    return _compiled(function)


def _compiled(function: _Function, **options: object) -> _Function:
    import numba  # senders use the array types, and should not wait for numba to load

    jit = partial(numba.njit, error_model="numpy", no_cfunc_wrapper=True, **options)
    try:
        return cast(_Function, jit(cache=True)(function))
    except RuntimeError:  # no folder can be written
        return cast(_Function, jit()(function))


def as_samples(values: object) -> Samples:
    """Convert to float32. What is not finite there becomes NaN, the mark of a missing value."""
    if isinstance(values, np.ndarray) and values.dtype == np.float32:  # as in every frame, so spare it more
        samples = np.array(values, order="C")
    else:
        with np.errstate(over="ignore", invalid="ignore"):
            samples = np.array(values, dtype=np.float32, order="C")
    samples[np.isinf(samples)] = np.nan
    return samples


def as_numbers(values: object, what: str) -> NDArray[Any]:
    """A user's array, with NaN for what is masked or None."""
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O" and not any(isinstance(each, str | bytes) for each in array.flat):
            array = array.astype(np.float64)
    except (ValueError, TypeError):
        raise InputError(
            f"{what} must be real numbers in rows of equal length, not {type(values).__name__} {values!r:.60}"
        ) from None
    if array.dtype.kind not in "biuf":
        found = "text" if array.dtype.kind in "OSUT" else array.dtype
        raise InputError(
            f"{what} must be real numbers, not {found}; convert them, with NaN for a missing value"
        )
    return (
        np.where(np.ma.getmaskarray(values), np.nan, array)
        if isinstance(values, np.ma.MaskedArray)
        else array
    )


def as_rows(rows: object, width: int) -> Samples:
    """A user's rows of `width` channels. A flat list is one channel's samples, or else one row."""
    samples = as_samples(as_numbers(rows, "rows"))
    if samples.ndim == 1 and (width == 1 or len(samples) in (0, width)):
        return samples.reshape(-1, width)
    if samples.ndim != 2 or samples.shape[1] != width:
        hint = "; transpose it" if samples.ndim == 2 and samples.shape[0] == width else ""
        raise InputError(f"rows must have shape (samples, {width}), not {np.shape(samples)}{hint}")
    return samples
