"""The bit-parallel kernel behind the correlation sum.

Under the maximum norm, two delay vectors are within r exactly when each of their scalar pairs is.
So scalars are compared once, 64 lags to a word: bit k of word[i] says |x[i] - x[i + lag + k]| < r.
One AND with word[i - (m - 1) * delay] then turns dimension m - 1 into m, and a popcount counts it.

The radii are the floats with two mantissa bits, four to an octave. The top 14 bits of a float64
number them in order, so a distance is binned exactly, by a shift.

The intrinsics are plain LLVM vector code, which compiles for any processor. They share this file
with the kernel because numba's disk cache notices changes to one file only.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from streammon.arrays import Floats, Ints, kernel

RADII = 32
_BIN_SHIFT = 50
_WORD = 64
# Small enough for the level-1 cache, and for most radii to run out of pairs early.
_TILE = 384


def radius_bin(distance: float) -> int:
    """The number of the largest radius that does not exceed `distance`."""
    return int(np.float64(distance).view(np.int64)) >> _BIN_SHIFT


def radii_from(first_bin: int) -> Floats:
    return (np.arange(first_bin, first_bin + RADII, dtype=np.int64) << _BIN_SHIFT).view(np.float64)


def _splat(builder: Any, value: Any) -> Any:
    vector = ir.VectorType(value.type, _WORD)
    first = builder.insert_element(ir.Constant(vector, ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), _WORD), None))


def _vector_at(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(array_type.dtype), _WORD)
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _store_bins(_typing: Any, bins: Any, at: Any, x: Any, start: Any, centre: Any, first_bin: Any) -> Any:
    """bins[at + k] = how many radii are at most |x[start + k] - centre|, less one; for 64 values of k."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        byte, short, long = (ir.IntType(bits) for bits in (8, 16, 64))
        values = builder.load(_vector_at(context, builder, signature.args[2], args[2], args[3]), align=8)
        bits = builder.bitcast(builder.fsub(values, _splat(builder, args[4])), ir.VectorType(long, _WORD))
        top = builder.trunc(builder.lshr(bits, _splat(builder, long(48))), ir.VectorType(short, _WORD))
        unsigned = builder.and_(top, _splat(builder, short(0x7FFF)))
        number = builder.lshr(unsigned, _splat(builder, short(_BIN_SHIFT - 48)))
        number = builder.sub(number, _splat(builder, builder.trunc(args[5], short)))
        for comparison, limit in (("<", -128), (">", 127)):
            bound = _splat(builder, short(limit))
            number = builder.select(builder.icmp_signed(comparison, number, bound), bound, number)
        target = _vector_at(context, builder, signature.args[0], args[0], args[1])
        builder.store(builder.trunc(number, ir.VectorType(byte, _WORD)), target, align=1)

    return types.void(bins, types.intp, x, types.intp, types.float64, types.intp), generate


def _bits_below(_typing: Any, bins: Any, at: Any, mask: Any, limit: Any) -> Any:
    """The word whose bit k says (bins[at + k] & mask) < limit."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = builder.load(_vector_at(context, builder, signature.args[0], args[0], args[1]), align=1)
        masks, limits = (_splat(builder, builder.trunc(arg, ir.IntType(8))) for arg in args[2:])
        below = builder.icmp_signed("<", builder.and_(values, masks), limits)
        return builder.bitcast(below, ir.IntType(_WORD))

    return types.int64(bins, types.intp, types.intp, types.intp), generate


def _count_bits(_typing: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda _context, builder, _signature, args: builder.ctpop(args[0])


store_bins, bits_below, count_bits = map(intrinsic, (_store_bins, _bits_below, _count_bits))


@kernel
def _round_up(value: int, step: int) -> int:
    return (value + step - 1) // step * step


@kernel
def _aligned_zeros(rows: int, columns: int) -> Ints:
    """Start on a cache line: a vector that straddles two costs double."""
    block = np.zeros(rows * columns + 8, np.int64)
    skip = (-np.int64(block.ctypes.data) % 64) // 8
    return block[skip : skip + rows * columns].reshape(rows, columns)


@kernel
def count_pairs(x: Floats, first_bin: int, max_dimension: int, delay: int, theiler: int) -> Ints:
    """counts[m - 1, k]: pairs of m-vectors, over `theiler` samples apart, closer than the k-th radius.

    The radii are `radii_from(first_bin)`. `x` must be finite.
    """
    length = len(x)
    span = _round_up((max_dimension - 1) * delay, 8)
    padded = np.full(length + 2 * _WORD, np.inf)  # a pair that runs off the end is never close
    for i in range(length):
        padded[i] = x[i]
    counts = np.zeros((max_dimension, RADII), np.int64)
    bins = _aligned_zeros(_TILE, _WORD // 8).ravel().view(np.int8)
    # Comparing is the dearest step, so compare with 9 octaves and 3 quarters, and combine those.
    below_octave = _aligned_zeros(RADII // 4 + 1, _TILE)
    below_quarter = _aligned_zeros(4, _TILE)
    # Each row holds the words of one tile, after the last `span` words of the tile before.
    words = _aligned_zeros(RADII, span + _TILE)
    close = _aligned_zeros(1, _TILE)[0]

    for lag in range(theiler + 1, length, _WORD):
        words[:, _TILE:] = 0
        for start in range(0, length - lag, _TILE):
            size = min(_TILE, _round_up(length - lag - start, 32))  # whole vectors only
            centres = padded[start:]
            for i in range(size):
                store_bins(bins, i * _WORD, padded, start + i + lag, centres[i], first_bin)
            for i in range(size):
                for octave in range(RADII // 4 + 1):
                    below_octave[octave, i] = bits_below(bins, i * _WORD, -1, 4 * octave)
                for quarter in range(1, 4):
                    below_quarter[quarter, i] = bits_below(bins, i * _WORD, 3, quarter)
            for radius in range(RADII):
                row = words[radius]
                carried, newest = row[_TILE:], row[span:]
                for i in range(span):
                    row[i] = carried[i]
                sure, possible = below_octave[radius // 4], below_octave[radius // 4 + 1]
                within = below_quarter[radius % 4]
                total = 0
                for i in range(size):
                    word = sure[i] | (possible[i] & within[i])
                    newest[i] = close[i] = word
                    total += count_bits(word)
                counts[0, radius] += total
                for m in range(1, max_dimension):
                    if total == 0:
                        break
                    earlier = row[span - m * delay :]
                    total = 0
                    for i in range(size):
                        close[i] &= earlier[i]
                        total += count_bits(close[i])
                    counts[m, radius] += total
    return counts
