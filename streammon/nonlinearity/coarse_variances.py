"""The delay vector variance of a short series in four dimensions, to about four digits, and faster.

Distances are in single precision. A target's count, value and square share one integer, so that a
neighbour joins its ring by one addition.
"""

import numpy as np

from streammon.core.arrays import Floats, Ints, Singles, inner_kernel, kernel, summing_kernel

DIMENSION = 4
_COUNT_BITS, _SUM_BITS = 11, 26
_LEVELS = 2 ** (_SUM_BITS - _COUNT_BITS) - 1
# Neighbours in time fall in the same ring, and would wait for each other in a single table.
_TABLES = 4


def coarse_target_variances(rows: Floats, spans: Floats, smallest_set: int) -> Floats:
    """As `target_variances`, for each row of up to 2,047 samples."""
    targets, singles = rows[:, DIMENSION:], rows.astype(np.float32)
    lowest, steps = targets.min(axis=1), np.ptp(targets, axis=1) / _LEVELS
    square_steps = np.square(targets).max(axis=1) / _LEVELS
    levels, squares = (
        np.rint(each / np.maximum(unit, 1e-300)[:, np.newaxis]).astype(np.int64)
        for each, unit in ((targets - lowest[:, np.newaxis], steps), (targets**2, square_steps))
    )
    terms = 1 + (levels << _COUNT_BITS) + (squares << (_COUNT_BITS + _SUM_BITS))
    curves, units = np.zeros((len(rows), len(spans))), np.column_stack([lowest, steps, square_steps])
    _fill_curves(curves, singles, terms, units, (spans[0], spans[1]), smallest_set)
    return curves


@kernel
def _fill_curves(
    curves: Floats,
    rows: Singles,
    terms: Ints,
    units: Floats,
    first_spans: tuple[float, float],
    smallest_set: int,
) -> None:
    for row in range(len(rows)):
        if units[row, 1]:
            mean, spread = _distance_moments(rows[row])
            width = (first_spans[1] - first_spans[0]) * spread
            rings = 1 / width, 1 - (mean + first_spans[0] * spread) / width, curves.shape[1]
            own = units[row, 0], units[row, 1], units[row, 2]
            for k, variance in enumerate(_variances(rows[row], terms[row], own, rings, smallest_set)):
                curves[row, k] = variance


@inner_kernel
def _square_apart(x: Singles, j: int, vector: tuple[float, float, float, float]) -> float:
    at = np.uint64(j)
    a, b = x[at] - vector[0], x[at + np.uint64(1)] - vector[1]
    c, d = x[at + np.uint64(2)] - vector[2], x[at + np.uint64(3)] - vector[3]
    square: float = a * a + b * b + c * c + d * d
    return square


@summing_kernel
def _distance_moments(x: Singles) -> tuple[float, float]:
    vectors, total, total_squares = len(x) - DIMENSION, 0.0, 0.0
    for i in range(vectors - 1):
        vector, own, own_squares = (x[i], x[i + 1], x[i + 2], x[i + 3]), np.float32(0), np.float32(0)
        for j in range(i + 1, vectors):
            square = _square_apart(x, j, vector)
            own, own_squares = own + np.sqrt(square), own_squares + square
        total, total_squares = total + np.float64(own), total_squares + np.float64(own_squares)
    pairs = vectors * (vectors - 1) / 2
    return total / pairs, max(np.sqrt(max(total_squares / pairs - (total / pairs) ** 2, 0.0)), 1e-9)


@summing_kernel
def _variances(
    x: Singles,
    terms: Ints,
    units: tuple[float, float, float],
    rings: tuple[float, float, int],
    smallest_set: int,
) -> Floats:
    (lowest, step, square_step), vectors, count = units, len(terms), rings[2]
    scale, shift, last = np.float32(rings[0]), np.float32(rings[1]), np.float32(count)
    places = np.empty(vectors, np.uint32)
    sums, within = np.empty(_TABLES * (count + 1), np.int64), np.empty(count, np.int64)
    variances, sets = np.zeros(count), np.zeros(count)
    for i in range(vectors):
        vector = x[i], x[i + 1], x[i + 2], x[i + 3]
        for j in range(vectors):
            ring = min(max(np.sqrt(_square_apart(x, j, vector)) * scale + shift, np.float32(0)), last)
            places[j] = np.uint32(np.int32(ring)) * np.uint32(_TABLES) + np.uint32(j) % np.uint32(_TABLES)
        for k in range(len(sums)):
            sums[k] = 0
        for j in range(vectors):
            sums[places[j]] += terms[j]
        total = 0
        for k in range(count):
            for table in range(_TABLES):
                total += sums[k * _TABLES + table]
            within[k] = total
        for k in range(count):
            size = np.float64(np.int32(within[k] & (2**_COUNT_BITS - 1)))
            levels = np.float64(np.int32(within[k] >> _COUNT_BITS & (2**_SUM_BITS - 1)))
            square = np.float64(np.int32(within[k] >> (_COUNT_BITS + _SUM_BITS))) * square_step
            variance = max(square * size - (size * lowest + levels * step) ** 2, 0.0) / max(
                size * (size - 1), 1.0
            )
            variances[k] += variance * (size >= smallest_set)
            sets[k] += size >= smallest_set
    return variances / sets
