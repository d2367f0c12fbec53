"""The bit-parallel kernel behind the correlation sum.

Under the maximum norm, two delay vectors are within r exactly when each of their scalar pairs is.
So scalars are compared once, 64 lags to a word: bit k of word[i] says |x[i] - x[i + lag + k]| < r.
One AND with word[i + (m - 1) * delay] then turns dimension m - 1 into m, and a popcount counts it.

The radii are the floats with two mantissa bits, four to an octave. The top 14 bits of a float64
number them in order, so a distance is binned exactly, by a shift. The six bits of a bin are kept as six
words, from which plain logic gives the word for any radius.

The intrinsics are plain LLVM vector code, which compiles for any processor. They share this file
with the kernel because numba's disk cache notices changes to one file only.
"""

import sys
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from streammon.arrays import Floats, Ints, kernel

RADII = 32
_BIN_SHIFT = 50
_WORD, _LANES, _PLANES = 64, 8, 6
# Dimensions in one pass over the words. Their counts come back as the 16-bit fields of one integer.
_AT_ONCE = 4
# Small enough for the level-1 cache, and for most radii to run out of pairs early.
_TILE = 384

_BYTE, _SHORT, _INDEX, _LONG = (ir.IntType(bits) for bits in (8, 16, 32, 64))
_WORDS = ir.VectorType(_LONG, _LANES)


def radius_bin(distance: float) -> int:
    """The number of the largest radius that does not exceed `distance`."""
    return int(np.float64(distance).view(np.int64)) >> _BIN_SHIFT


def radii_from(first_bin: int) -> Floats:
    return (np.arange(first_bin, first_bin + RADII, dtype=np.int64) << _BIN_SHIFT).view(np.float64)


def count_pairs(x: Floats, first_bin: int, max_dimension: int, delay: int, theiler: int) -> Ints:
    """counts[m - 1, k]: pairs of m-vectors, over `theiler` samples apart, closer than the k-th radius.

    The radii are `radii_from(first_bin)`. `x` must be finite.
    """
    blocks = empty_blocks(1, RADII, max_dimension)
    count_into(blocks, np.ascontiguousarray(x), first_bin, delay, theiler, len(x), False)
    counts: Ints = blocks.sum(axis=0).T[:max_dimension]
    return counts


def empty_blocks(count: int, radii: int, max_dimension: int) -> Ints:
    """For `count_into`. `radii` is a multiple of 4, and at most 60."""
    return np.zeros((count + 1, radii, -(-max_dimension // _AT_ONCE) * _AT_ONCE), np.int64)


class _Code:
    """Shorthand for writing vector code."""

    def __init__(self, context: Any, builder: Any, signature: Any, args: Any) -> None:
        self._builder = builder
        self.args = [
            context.make_array(kind)(context, builder, arg).data if isinstance(kind, types.Array) else arg
            for kind, arg in zip(signature.args, args, strict=True)
        ]

    def splat(self, value: Any, lanes: int = _LANES) -> Any:
        first = self._builder.insert_element(ir.VectorType(value.type, lanes)(ir.Undefined), value, _INDEX(0))
        return self._builder.shuffle_vector(first, first, ir.VectorType(_INDEX, lanes)(None))

    def halves(self, vector: Any, half: Any, upper: bool) -> Any:
        """As one shuffle, which is quicker than shifting and truncating."""
        both = self._builder.bitcast(vector, ir.VectorType(half, 2 * _WORD))
        first = int(upper == (sys.byteorder == "little"))
        return self._builder.shuffle_vector(
            both, both, ir.VectorType(_INDEX, _WORD)([*range(first, 2 * _WORD, 2)])
        )

    def at(self, data: Any, index: Any, stride: Any = None, row: int = 0, vector: Any = _WORDS) -> Any:
        builder = self._builder
        index = builder.add(index, builder.mul(stride, _LONG(row))) if row else index
        return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())

    def call(self, name: str, result: Any, *args: Any) -> Any:
        kind = ir.FunctionType(result, [arg.type for arg in args])
        return self._builder.call(
            cgutils.get_or_insert_function(self._builder.module, kind, f"llvm.{name}"), args
        )

    def each_vector(self, size: Any) -> Any:
        return cgutils.for_range_slice(self._builder, _LONG(0), size, _LONG(_LANES))


def _bin_distances(
    _typing: Any, planes: Any, stride: Any, i: Any, x: Any, start: Any, centre: Any, low: Any
) -> Any:
    """Bit k of planes[:, i] spells the bin of |x[start + k] - centre|, less `low`, cut to 0..63."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        code = _Code(context, builder, signature, args)
        planes, stride, i, x, start, centre, low = code.args
        values = builder.load(code.at(x, start, vector=ir.VectorType(ir.DoubleType(), _WORD)), align=8)
        number = builder.fsub(values, code.splat(centre, _WORD))
        for half in (_INDEX, _SHORT):
            number = code.halves(number, half, upper=True)
        # Without the sign, this is four times the bin and a little more.
        number = builder.and_(number, code.splat(_SHORT(0x7FFF), _WORD))
        for name, other in (
            ("usub.sat", builder.trunc(builder.shl(low, _LONG(2)), _SHORT)),
            ("umin", _SHORT(255)),
        ):
            number = code.call(f"{name}.v64i16", number.type, number, code.splat(other, _WORD))
        number = code.halves(number, _BYTE, upper=False)
        for plane in range(_PLANES):
            bit = builder.and_(number, code.splat(_BYTE(4 << plane), _WORD))
            word = builder.bitcast(builder.icmp_unsigned("!=", bit, bit.type(None)), _LONG)
            builder.store(word, code.at(planes, i, stride, plane, _LONG))

    return types.void(planes, types.intp, types.intp, x, types.intp, types.float64, types.intp), generate


def _spell_octave(_typing: Any, words: Any, planes: Any, stride: Any, size: Any, octave: Any) -> Any:
    """words[q] says where the bin is at most 4 * octave + q."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        code = _Code(context, builder, signature, args)
        words, planes, stride, size, octave = code.args
        wanted = [
            code.splat(builder.ashr(builder.shl(octave, _LONG(63 - k)), _LONG(63)))
            for k in range(_PLANES - 2)
        ]
        with code.each_vector(size) as (i, _):
            clear = [
                builder.not_(builder.load(code.at(planes, i, stride, k), align=8)) for k in range(_PLANES)
            ]
            below, up_to = _WORDS(None), builder.not_(_WORDS(None))
            for zero, one in zip(clear[2:], wanted, strict=True):  # from the lowest bit up
                decides, allows = builder.and_(zero, one), builder.or_(zero, one)
                below, up_to = (
                    builder.or_(decides, builder.and_(allows, so_far)) for so_far in (below, up_to)
                )
            quarters = (builder.and_(*clear[:2]), clear[1], builder.or_(*clear[:2]), up_to)
            for row, within in enumerate(quarters):
                builder.store(
                    builder.or_(below, builder.and_(up_to, within)), code.at(words, i, stride, row), align=8
                )

    return types.void(words, planes, types.intp, types.intp, types.intp), generate


def _and_and_count(
    _typing: Any, store: Any, source: Any, target: Any, words: Any, delay: Any, size: Any
) -> Any:
    """Take `_AT_ONCE` dimensions further. `source`, `target` and `words` are places in `store`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        code = _Code(context, builder, signature, args)
        store, source, target, words, delay, size = code.args
        totals = [cgutils.alloca_once_value(builder, _WORDS(None)) for _ in range(_AT_ONCE)]
        with code.each_vector(size) as (i, _):
            close = builder.load(code.at(store, builder.add(source, i)), align=8)
            for step, total in enumerate(totals):
                close = builder.and_(
                    close, builder.load(code.at(store, builder.add(words, i), delay, step), align=8)
                )
                builder.store(
                    builder.add(builder.load(total), code.call("ctpop.v8i64", _WORDS, close)), total
                )
            builder.store(close, code.at(store, builder.add(target, i)), align=8)
        fields = _WORDS(None)
        for step, total in enumerate(totals):
            fields = builder.or_(fields, builder.shl(builder.load(total), code.splat(_LONG(16 * step))))
        return code.call("vector.reduce.add.v8i64", _LONG, fields)

    return types.int64(store, *[types.intp] * 5), generate


bin_distances, spell_octave, and_and_count = map(intrinsic, (_bin_distances, _spell_octave, _and_and_count))


@kernel
def _aligned_zeros(size: int) -> Ints:
    """Start on a cache line: a vector that straddles two costs double."""
    block = np.zeros(size + _LANES, np.int64)
    skip = (-np.int64(block.ctypes.data) % 64) // 8
    return block[skip : skip + size]


@kernel
def count_into(
    blocks: Ints, x: Floats, first_bin: int, delay: int, theiler: int, hop: int, slid: bool
) -> None:
    """Add the pairs to blocks[b, radius, m - 1], where b * hop is about where their earlier vector starts.

    The last block instead takes the starts that are too near the end for all of their pairs to be there.
    If `slid`, the others already hold what a window that ended `hop` samples earlier gave them.
    """
    length, (_, radii, dimensions) = len(x), blocks.shape
    span = (dimensions - 1) * delay
    stride = (_TILE + span) // _LANES * _LANES + 2 * _LANES
    padded = np.full(length + span + _WORD + 1, np.inf)  # a pair that runs off the end is never close
    for i in range(length):
        padded[i] = x[i]
    planes = _aligned_zeros(_PLANES * stride)
    # The words of an octave's four radii; the pairs that are still close; and ones that end with a tile.
    store = _aligned_zeros(4 * stride + 2 * _TILE + _LANES)
    close, ones_end = 4 * stride, 4 * stride + 2 * _TILE
    store[ones_end - _TILE : ones_end] = -1

    for lag in range(theiler + 1, length, _WORD):
        whole_until = length - lag - (_WORD - 1) - span
        start, binned = max(0, whole_until - hop) if slid else 0, 0
        while start < length - lag:
            if start < whole_until:
                block, end = start // hop, min(whole_until, (start // hop + 1) * hop)
            else:
                block, end = len(blocks) - 1, length - lag
            size = end - start if end - start <= _TILE else min(_TILE, (end - start) // 16 * _LANES + _LANES)
            for i in range(binned, size + span):
                at = min(start + i + lag, length)
                bin_distances(planes, stride, i, padded, at, padded[np.uint64(start + i)], first_bin - 1)
            for radius in range(radii):
                if radius % 4 == 0:
                    spell_octave(store, planes, stride, size + span, radius // 4)
                source = ones_end - size
                for m in range(0, dimensions, _AT_ONCE):
                    fields = and_and_count(store, source, close, radius % 4 * stride + m * delay, delay, size)
                    for step in range(_AT_ONCE):
                        blocks[block, radius, m + step] += fields >> 16 * step & 0xFFFF
                    if fields >> 16 * (_AT_ONCE - 1) == 0:
                        break
                    source = close
            for plane in range(0, _PLANES * stride, stride):
                for i in range(plane, plane + span):
                    planes[i] = planes[i + size]
            start, binned = start + size, span
