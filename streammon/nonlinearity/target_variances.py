"""The kernel behind the delay vector variance. It keeps one row of distances, never the matrix.

A squared distance follows from the one before it on its diagonal by adding one term and taking off
another, so the dimension costs nothing. Each neighbour is then added to the one ring, between two
spans, that it falls in; running sums over the rings give every span's set at once.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from streammon.core.arrays import Floats, kernel

_LANES = 4


def _add_lanes(_typing: Any, sums: Any, to: Any, terms: Any, at: Any) -> Any:
    """sums[to] += terms[at], for rows of four, as one vector addition."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def row(k: int) -> Any:
            data = context.make_array(signature.args[k])(context, builder, args[k]).data
            rows = builder.bitcast(data, ir.VectorType(ir.DoubleType(), _LANES).as_pointer())
            return builder.gep(rows, [args[k + 1]])

        total = builder.fadd(builder.load(row(0), align=8), builder.load(row(2), align=8))
        builder.store(total, row(0), align=8)

    return types.void(sums, types.intp, terms, types.intp), generate


def _add_in_any_order(_typing: Any, total: Any, term: Any) -> Any:
    """An addition that the compiler may regroup, so that a sum vectorises."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.fadd(*args, flags=("reassoc", "nsz"))

    return types.float64(types.float64, types.float64), generate


add_lanes, add_in_any_order = map(intrinsic, (_add_lanes, _add_in_any_order))


@kernel
def _aligned_rows(rows: int) -> Floats:
    block = np.zeros((rows + 2) * _LANES)
    skip = (-np.int64(block.ctypes.data) % 64) // 8
    return block[skip : skip + rows * _LANES].reshape(rows, _LANES)


@kernel
def _first_row(x: Floats, dimension: int) -> Floats:
    squares = np.zeros(len(x) - dimension)
    for k in range(dimension):
        later = x[k:]
        for j in range(len(squares)):
            squares[j] += (later[j] - x[k]) ** 2
    return squares


@kernel
def _slide(squares: Floats, leaving: Floats, entering: Floats, left: float, entered: float) -> None:
    for j in range(len(squares)):
        squares[j] += (entering[j] - entered) ** 2 - (leaving[j] - left) ** 2


@kernel
def _distance_moments(x: Floats, dimension: int) -> tuple[float, float]:
    """The mean and standard deviation over all pairs of delay vectors."""
    vectors = len(x) - dimension
    by_lag = _first_row(x, dimension)[1:]
    total = total_squares = 0.0
    for i in range(vectors - 1):
        squares = by_lag[: vectors - 1 - i]
        for j in range(len(squares)):
            total = add_in_any_order(total, np.sqrt(np.float32(abs(squares[j]))))
            total_squares = add_in_any_order(total_squares, squares[j])
        _slide(squares, x[i + 1 :], x[i + 1 + dimension :], x[i], x[i + dimension])
    pairs = vectors * (vectors - 1) / 2
    return total / pairs, np.sqrt(max(total_squares / pairs - (total / pairs) ** 2, 0.0))


@kernel
def target_variances(x: Floats, dimension: int, spans: Floats, smallest_set: int) -> Floats:
    """The mean variance of the targets in the sets at each span, for a series of variance 1.

    `spans` are evenly spaced, in standard deviations from the mean distance. NaN where no set is
    large enough.
    """
    vectors, count = len(x) - dimension, len(spans)
    mean, spread = _distance_moments(x, dimension)
    spread = max(spread, 1e-9)
    smallest, step = mean + spans[0] * spread, (spans[1] - spans[0]) * spread
    scale, shift, last = np.float32(1 / step), np.float32(1 - smallest / step), np.float32(count)

    terms = _aligned_rows(vectors)
    terms[:, 0], terms[:, 1], terms[:, 2] = 1.0, x[dimension:], x[dimension:] ** 2
    # Neighbours in time fall in the same ring, and would wait for each other in a single table.
    tables = 4
    sums = _aligned_rows(tables * (count + 1))
    rings, table = np.empty(vectors, np.uint32), (np.arange(vectors) % tables).astype(np.uint32)
    first_row = _first_row(x, dimension)
    by_lag = np.concatenate((first_row[:0:-1], first_row))
    variances, sets = np.zeros(count), np.zeros(count)
    for i in range(vectors):
        squares = by_lag[vectors - 1 - i : 2 * vectors - 1 - i]
        for j in range(vectors):
            ring = np.sqrt(np.float32(abs(squares[j]))) * scale + shift
            rings[j] = np.uint32(np.int32(min(max(ring, np.float32(0)), last))) * np.uint32(tables) + table[j]
        sums[:] = 0
        for j in range(vectors):
            add_lanes(sums, rings[j], terms, j)
        size = total = total_squares = 0.0
        for k in range(count):
            for row in range(k * tables, (k + 1) * tables):
                size, total = size + sums[row, 0], total + sums[row, 1]
                total_squares += sums[row, 2]
            if size >= smallest_set:
                variances[k] += max(total_squares - total * total / size, 0.0) / (size - 1)
                sets[k] += 1
        _slide(squares, x, x[dimension:], x[i], x[i + dimension])
    return variances / sets
