"""The bit-parallel kernel behind the correlation sum.

Under the maximum norm, two delay vectors are within r exactly when each of their scalar pairs is.
So scalars are compared once, 64 lags to a word: a bit of word[i] says |x[i] - x[i + lag + k]| < r.
One AND with word[i + (m - 1) * delay] then turns dimension m - 1 into m, and a popcount counts it.

The radii are the floats with two mantissa bits, four to an octave. The top 14 bits of a float64
number them in order, so a distance is binned exactly, by a shift. The six bits of a bin are kept as six
words, from which plain logic gives the word for any radius.

Close pairs are rare and come in clumps, so most words are soon 0. A tile is at most 64 vectors of
words, so one more word says which of them are still alive, and only those go on to the next dimension.
Within the smallest radii they are so rare that one pass finds them all, and they are followed one by one.

The intrinsics are plain LLVM vector code, which compiles for any little-endian processor. They share this
file with the kernel because numba's disk cache notices changes to one file only.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from streammon.arrays import Floats, Ints, kernel

RADII = 32
UNCOUNTED = -1
_BIN_SHIFT = 50
_WORD, _LANES, _PLANES = 64, 8, 6
_STEP = 4 * _LANES
# Dimensions in one pass over a tile. Their counts come back as the 16-bit fields of one integer.
_AT_ONCE = 3
_TILE = _WORD * _LANES
# The smallest radii are those that four planes tell apart. With more pairs in a tile, vectors are quicker.
_LOW_PLANES, _SMALLEST, _FEW = 4, 16, 250

_SHORT, _INDEX, _LONG = (ir.IntType(bits) for bits in (16, 32, 64))
_WORDS, _DOUBLES = ir.VectorType(_LONG, _LANES), ir.VectorType(ir.DoubleType(), _LANES)
_HALVES, _SHORTS = ir.VectorType(_INDEX, 2 * _LANES), ir.VectorType(_SHORT, 4 * _LANES)


def radius_bin(distance: float) -> int:
    """The number of the largest radius that does not exceed `distance`."""
    return int(np.float64(distance).view(np.int64)) >> _BIN_SHIFT


def radius_bins(distances: Floats) -> Ints:
    return distances.view(np.int64) >> _BIN_SHIFT


def radii_from(first_bins: int | Ints) -> Floats:
    return (np.add.outer(first_bins, np.arange(RADII, dtype=np.int64)) << _BIN_SHIFT).view(np.float64)


def no_ceilings(rows: int, max_dimension: int) -> Ints:
    return np.full((rows, max_dimension), 1 << (64 - _BIN_SHIFT))


def count_pairs(
    x: Floats, first_bin: int, max_dimension: int, delay: int, theiler: int, ceilings: Ints | None = None
) -> Ints:
    """counts[m - 1, k]: pairs of m-vectors, over `theiler` samples apart, closer than the k-th radius.

    The radii are `radii_from(first_bin)`. `x` must be finite. `ceilings` rises, and gives the last bin that
    is wanted in each dimension; above it the counts are UNCOUNTED.
    """
    blocks = np.zeros((2, RADII, max_dimension), np.int64)
    skipped = skipped_dimensions(first_bin, RADII, no_ceilings(1, 1)[0] if ceilings is None else ceilings)
    _count_into(blocks, np.ascontiguousarray(x), first_bin, skipped, delay, theiler, len(x), len(x), True)
    return np.where(np.arange(max_dimension)[:, np.newaxis] < skipped, UNCOUNTED, blocks.sum(axis=0).T)


def skipped_dimensions(first_bins: int | Ints, radii: int, ceilings: Ints) -> Ints:
    """For each radius, how many of the lowest dimensions are not wanted."""
    bins = np.add.outer(first_bins, np.arange(radii))
    skipped: Ints = (ceilings[..., np.newaxis, :] < bins[..., np.newaxis]).sum(axis=-1)
    return skipped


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

    def at(self, data: Any, index: Any, stride: Any = None, row: int = 0, vector: Any = _WORDS) -> Any:
        builder = self._builder
        index = builder.add(index, builder.mul(stride, _LONG(row))) if row else index
        return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())

    def call(self, name: str, result: Any, *args: Any) -> Any:
        kind = ir.FunctionType(result, [arg.type for arg in args])
        return self._builder.call(
            cgutils.get_or_insert_function(self._builder.module, kind, f"llvm.{name}"), args
        )

    def each(self, size: Any, step: int) -> Any:
        return cgutils.for_range_slice(self._builder, _LONG(0), size, _LONG(step))

    def load(self, data: Any, index: Any, stride: Any = None, row: int = 0) -> Any:
        return self._builder.load(self.at(data, index, stride, row), align=8)

    def pick(self, a: Any, b: Any, order: Sequence[int]) -> Any:
        """Of 32-bit halves, alike in each 128 bits, which takes one instruction. From 4 on they are b's."""
        a, b = (self._builder.bitcast(each, _HALVES) for each in (a, b))
        lanes = [first + k % 4 + 2 * _LANES * (k // 4) for first in range(0, 2 * _LANES, 4) for k in order]
        return self._builder.shuffle_vector(a, b, _HALVES(lanes))

    def blend(self, mask: int, a: Any, b: Any) -> Any:
        """In each byte, a's bits where `mask` has one, and b's elsewhere."""
        builder, chosen = self._builder, _WORDS(mask * 0x0101010101010101)
        return builder.or_(builder.and_(a, chosen), builder.and_(b, builder.not_(chosen)))

    def is_alive(self, vector: Any) -> Any:
        """1 if any bit is set, else 0."""
        bits = self._builder.bitcast(vector, ir.IntType(_WORD * _LANES))
        return self._builder.zext(self._builder.icmp_unsigned("!=", bits, bits.type(0)), _LONG)


def _bin_distances(
    _typing: Any, planes: Any, stride: Any, i: Any, x: Any, at: Any, lag: Any, low: Any
) -> Any:
    """Bit k of planes[:, i] spells the bin of |x[at] - x[at + lag + k]|, less `low`, cut to 0..63.

    So for a vector of words, from `i` and `at` on. The planes are inverted. This takes no mask
    instructions, which are slow: each distance becomes a byte, and the bytes are transposed.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        code = _Code(context, builder, signature, args)
        planes, stride, i, x, at, lag, low = code.args
        centres, later = builder.load(code.at(x, at, vector=_DOUBLES), align=8), builder.add(at, lag)
        highest = builder.trunc(builder.add(builder.shl(low, _LONG(2)), _LONG(255)), _SHORT)

        def distances(k: int) -> Any:
            return builder.fsub(centres, builder.load(code.at(x, later, _LONG(1), k, _DOUBLES), align=8))

        def bins(k: int) -> Any:
            a, b = (code.pick(distances(n), distances(n + 32), (1, 3, 5, 7)) for n in (k, k + 16))
            # The top 16 bits without the sign are four times the bin and a little more.
            tops = builder.or_(builder.lshr(a, a.type(16)), builder.and_(b, b.type(0xFFFF0000)))
            number = builder.and_(builder.bitcast(tops, _SHORTS), _SHORTS(0x7FFF))
            number = code.call(f"usub.sat.v{4 * _LANES}i16", _SHORTS, code.splat(highest, 4 * _LANES), number)
            return code.call(f"umin.v{4 * _LANES}i16", _SHORTS, number, _SHORTS(255))

        def transposed(first: int, count: int) -> list[Any]:
            """Of `count` vectors of bytes: bit b of the q-th becomes bit q of the b-th."""
            if count == 1:
                both = builder.or_(bins(first), builder.shl(bins(first + 8), _SHORTS(8)))
                return [builder.bitcast(both, _WORDS)]
            half = count // 2
            mask, shift = {1: 0x55, 2: 0x33, 4: 0x0F}[half], _WORDS(half)
            pairs = list(zip(transposed(first, half), transposed(first + half, half), strict=True))
            return [code.blend(mask, a, builder.shl(b, shift)) for a, b in pairs] + [
                code.blend(mask, builder.lshr(a, shift), b) for a, b in pairs
            ]

        for plane, bits in enumerate(transposed(0, 8)[-_PLANES:]):
            bits = builder.bitcast(code.pick(bits, bits, (0, 2, 1, 3)), _WORDS)
            builder.store(bits, code.at(planes, i, stride, plane), align=8)

    return types.void(planes, types.intp, types.intp, x, *[types.intp] * 3), generate


def _spell_octave(_typing: Any, words: Any, planes: Any, stride: Any, size: Any, octave: Any) -> Any:
    """words[q] says where the bin is at most 4 * octave + q. words[3] must hold the octave before."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        code = _Code(context, builder, signature, args)
        words, planes, stride, size, octave = code.args
        wanted = [
            code.splat(builder.ashr(builder.shl(octave, _LONG(63 - k)), _LONG(63)))
            for k in range(_PLANES - 2)
        ]
        with code.each(size, _LANES) as (i, _):
            low, high, *rest = (code.load(planes, i, stride, k) for k in range(_PLANES))
            inside = functools.reduce(builder.and_, map(builder.xor, rest, wanted))
            below = code.load(words, i, stride, 3)
            for row, within in enumerate((builder.and_(low, high), high, builder.or_(low, high), inside)):
                builder.store(
                    builder.or_(below, builder.and_(inside, within)), code.at(words, i, stride, row), align=8
                )

    return types.void(words, planes, types.intp, types.intp, types.intp), generate


def _find_close(_typing: Any, close: Any, words: Any, row: Any, delay: Any, reach: Any, size: Any) -> Any:
    """Mark the pairs that are close at 0, `delay`, ... short of `reach`. Return the vectors that have any."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        code = _Code(context, builder, signature, args)
        close, words, row, delay, reach, size = code.args
        alive = cgutils.alloca_once_value(builder, _LONG(0))
        vectors = [cgutils.alloca_once(builder, _WORDS) for _ in range(_STEP // _LANES)]
        last = builder.and_(builder.sub(size, _LONG(1)), _LONG(-_STEP))
        with code.each(size, _STEP) as (back, _):
            i = builder.sub(last, back)
            first = builder.add(row, i)
            for k, vector in enumerate(vectors):
                builder.store(code.load(words, first, _LONG(_LANES), k), vector)
            with cgutils.for_range_slice(
                builder, builder.add(first, delay), builder.add(first, reach), delay
            ) as (at, _):
                for k, vector in enumerate(vectors):
                    builder.store(
                        builder.and_(builder.load(vector), code.load(words, at, _LONG(_LANES), k)), vector
                    )
            for k in reversed(range(len(vectors))):
                vector = builder.load(vectors[k])
                builder.store(vector, code.at(close, i, _LONG(_LANES), k), align=8)
                builder.store(
                    builder.add(builder.shl(builder.load(alive), _LONG(1)), code.is_alive(vector)), alive
                )
        for k in range(len(vectors)):
            builder.store(_WORDS(None), code.at(close, size, _LONG(_LANES), k), align=8)
        return builder.load(alive)

    return types.int64(close, words, *[types.intp] * 4), generate


def _count_and_go_on(_typing: Any, close: Any, words: Any, row: Any, delay: Any, alive: Any) -> Any:
    """Count `_AT_ONCE` dimensions, and leave the next in `close`. Return the counts and what is alive."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        code = _Code(context, builder, signature, args)
        close, words, row, delay, alive = code.args
        left, survivors = (cgutils.alloca_once_value(builder, value) for value in (alive, _LONG(0)))
        sums = [cgutils.alloca_once_value(builder, _WORDS(None)) for _ in range(_AT_ONCE)]
        with code.each(code.call("ctpop.i64", _LONG, alive), 1):
            bits = builder.load(left)
            n = builder.cttz(bits, cgutils.true_bit)
            builder.store(builder.and_(bits, builder.sub(bits, _LONG(1))), left)
            i = builder.mul(n, _LONG(_LANES))
            vector = code.load(close, i)
            for step, total in enumerate(sums):
                count = code.call(f"ctpop.v{_LANES}i64", _WORDS, vector)
                builder.store(builder.add(builder.load(total), count), total)
                vector = builder.and_(vector, code.load(words, builder.add(row, i), delay, step))
            builder.store(vector, code.at(close, i), align=8)
            builder.store(
                builder.or_(builder.load(survivors), builder.shl(code.is_alive(vector), n)), survivors
            )
        fields = _WORDS(None)
        for step, total in enumerate(sums):
            fields = builder.or_(fields, builder.shl(builder.load(total), _WORDS(16 * step)))
        counts = code.call(f"vector.reduce.add.v{_LANES}i64", _LONG, fields)
        return context.make_tuple(builder, signature.return_type, [counts, builder.load(survivors)])

    return types.UniTuple(types.int64, 2)(close, words, *[types.intp] * 3), generate


def _set_bits(_typing: Any, _word: Any) -> Any:
    return types.int64(types.int64), lambda _context, builder, _signature, args: builder.ctpop(args[0])


bin_distances, spell_octave, find_close, count_and_go_on, set_bits = map(
    intrinsic, (_bin_distances, _spell_octave, _find_close, _count_and_go_on, _set_bits)
)


@kernel
def _aligned_zeros(size: int) -> Ints:
    """Start on a cache line: a vector that straddles two costs double."""
    block = np.zeros(size + _LANES, np.int64)
    skip = (-np.int64(block.ctypes.data) % 64) // 8
    return block[skip : skip + size]


@kernel
def _tally_if_few(tally: Ints, close: Ints, within: Ints, planes: Ints, places: Ints, delay: int) -> bool:
    """Add each pair of `close` to tally[bin, m - 1], for as long as it is `within` the smallest radii."""
    stride, found, pairs = len(planes) // _PLANES, 0, 0
    for i in range(len(close)):
        places[np.uint64(found)] = i
        found, pairs = found + (close[i] != 0), pairs + set_bits(close[i])
    if pairs > _FEW:
        return False
    for n in range(found):
        word = close[np.uint64(places[n])]
        for _ in range(set_bits(word)):
            bit, highest, word = set_bits(~word & (word - 1)) % _WORD, 0, word & (word - 1)
            for m in range(tally.shape[1]):
                i, own = places[n] + m * delay, _SMALLEST - 1
                if not within[np.uint64(i)] >> bit & 1:
                    break
                for plane in range(_LOW_PLANES):
                    own -= (planes[np.uint64(plane * stride + i)] >> bit & 1) << plane
                highest = max(highest, own)
                tally[np.uint64(highest), m] += 1
    return True


@kernel
def _count_into(
    blocks: Ints,
    x: Floats,
    first_bin: int,
    skipped: Ints,
    delay: int,
    theiler: int,
    hop: int,
    fresh: int,
    to_the_end: bool,
) -> None:
    """Add the pairs to blocks[b, radius, m - 1], where b * hop is about where their earlier vector starts.

    They already hold what `x` gave them without its last `fresh` samples. If `to_the_end`, the last
    block takes the starts that are too near the end for all of their pairs to be there.
    """
    length, (_, radii, dimensions) = len(x), blocks.shape
    span = (dimensions - 1) * delay
    stride = (_TILE + span + _AT_ONCE * delay) // _LANES * _LANES + _LANES + _STEP
    padded = np.full(length + span + _WORD + _LANES, np.inf)  # a pair that runs off the end is never close
    for i in range(length):
        padded[i] = x[i]
    planes = _aligned_zeros(_PLANES * stride)
    words, close = _aligned_zeros(4 * stride), _aligned_zeros(_TILE + _STEP)
    below, places = words[3 * stride :], np.empty(_TILE, np.int64)
    tallies = np.zeros((len(blocks), _SMALLEST, dimensions), np.int64)

    for lag in range(theiler + 1, length, _WORD):
        whole_until = length - lag - (_WORD - 1) - span
        start, binned = max(0, whole_until - fresh), 0
        while start < (length - lag if to_the_end else whole_until):
            if start < whole_until:
                block, end = start // hop, min(whole_until, (start // hop + 1) * hop)
            else:
                block, end = len(blocks) - 1, length - lag
            size = (
                end - start if end - start <= _TILE else min(_TILE, ((end - start) // 2 // _STEP + 1) * _STEP)
            )
            for i in range(binned // _LANES * _LANES, size + span, _LANES):
                bin_distances(planes, stride, i, padded, start + i, lag, first_bin - 1)
            for i in range(size + span):
                below[i] = planes[np.uint64(4 * stride + i)] & planes[np.uint64(5 * stride + i)]
            find_close(close, below, 0, delay, min(skipped[0] * delay, span) + 1, size)
            tallied = _tally_if_few(tallies[block], close[:size], below, planes, places, delay)
            for i in range(0 if tallied else size + span):
                below[i] = 0
            for radius in range(_SMALLEST if tallied else 0, radii):
                m = skipped[radius]
                if m >= dimensions:
                    break
                if radius % 4 == 0:
                    spell_octave(words, planes, stride, size + span, radius // 4)
                row = radius % 4 * stride
                left = find_close(close, words, row, delay, m * delay + 1, size)
                while left and m < dimensions:
                    fields, left = count_and_go_on(close, words, row + (m + 1) * delay, delay, left)
                    for step in range(min(_AT_ONCE, dimensions - m)):
                        blocks[block, radius, np.uint64(m + step)] += fields >> 16 * step & 0xFFFF
                    m += _AT_ONCE
            for plane in range(0, _PLANES * stride, stride):
                for i in range(plane, plane + span):
                    planes[np.uint64(i)] = planes[np.uint64(i + size)]
            start, binned = start + size, span
    for block, radius, m in np.ndindex(tallies.shape):
        tallies[block, radius, m] += tallies[block, radius - 1, m] if radius else 0
        blocks[block, radius, m] += tallies[block, radius, m]


@kernel
def count_channels(
    blocks: Ints, series: Floats, first_bins: Ints, skipped: Ints, lags: tuple[int, int, int], jobs: Ints
) -> None:
    """`_count_into` for each job: a channel, how much of its series there is, and how much is fresh.

    `lags` are the delay, the Theiler window and the hop. There are 16 to 60 radii.
    """
    delay, theiler, hop = lags
    for channel, length, fresh in jobs:
        x, whole = series[channel, :length], length == series.shape[1]
        _count_into(
            blocks[channel], x, first_bins[channel], skipped[channel], delay, theiler, hop, fresh, whole
        )
