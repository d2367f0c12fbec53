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

The intrinsics are LLVM vector code that compiles for any little-endian processor. They share this
file with the kernel because numba's disk cache notices changes to one file only.
"""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from streammon.core.arrays import Floats, Ints, inner_kernel, kernel

RADII = 32
UNCOUNTED = -1
BIN_SHIFT = 50
_WORD, _LANES, _PLANES = 64, 8, 6
_STEP = 4 * _LANES
# Dimensions in one pass over a tile. Their counts come back as the 16-bit fields of one integer.
_AT_ONCE = 3
_TILE = _WORD * _LANES
# The top plane marks the smallest radii. With more of their pairs in a tile, vectors are quicker.
_TOP_PLANE, _FEW = 32, 1000
# The smallest radii end so many short of the lowest ceiling, where a tile has about 250 pairs.
_UNDER_THE_CEILING = 1

_BYTE, _SHORT, _INDEX, _LONG = (ir.IntType(bits) for bits in (8, 16, 32, 64))
_WORDS = ir.VectorType(_LONG, _LANES)


def radius_bin(distance: float) -> int:
    """The number of the largest radius that does not exceed `distance`."""
    return int(np.float64(distance).view(np.int64)) >> BIN_SHIFT


def radii_from(first_bins: int | Ints, count: int = RADII) -> Floats:
    return (np.add.outer(first_bins, np.arange(count, dtype=np.int64)) << BIN_SHIFT).view(np.float64)


def no_ceilings(rows: int, max_dimension: int) -> Ints:
    return np.full((rows, max_dimension), 1 << (64 - BIN_SHIFT))


def count_pairs(
    x: Floats, first_bin: int, max_dimension: int, delay: int, theiler: int, ceilings: Ints | None = None
) -> Ints:
    """counts[m - 1, k]: pairs of m-vectors, over `theiler` samples apart, closer than the k-th radius.

    The radii are `radii_from(first_bin)`. `x` must be finite. `ceilings` rises, and gives the last bin that
    is wanted in each dimension; above it the counts are UNCOUNTED.
    """
    blocks = np.zeros((2, RADII, max_dimension), np.int64)
    ceilings = no_ceilings(1, 1)[0] if ceilings is None else ceilings
    skipped = np.searchsorted(ceilings, first_bin + np.arange(RADII))
    wanted = np.array([skipped, np.full(RADII, max_dimension)])
    _count_into(blocks, np.ascontiguousarray(x), first_bin, wanted, (delay, theiler, len(x)), len(x))
    return np.where(np.arange(max_dimension)[:, np.newaxis] < skipped, UNCOUNTED, blocks.sum(axis=0).T)


def shortest_hop(max_dimension: int, delay: int) -> int:
    """In a shorter one, the pairs of one word would start in more than two blocks."""
    return (max_dimension - 1) * delay + _WORD


class _Code:
    """Shorthand for writing vector code."""

    def __init__(self, context: Any, builder: Any, signature: Any, args: Any) -> None:
        self._builder = builder
        self._features = context.codegen().magic_tuple()[2]
        self.register_lanes = _LANES if "+avx512bw" in self._features else _LANES // 2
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

    @contextlib.contextmanager
    def each_set_bit(self, word: Any) -> Iterator[Any]:
        """With a known number of rounds it would be unrolled, and the branch for the odd one mispredicted."""
        builder, left = self._builder, cgutils.alloca_once_value(self._builder, word)
        test, body, end = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        builder.cbranch(builder.icmp_unsigned("!=", bits := builder.load(left), _LONG(0)), body, end)
        builder.position_at_end(body)
        builder.store(builder.and_(bits, builder.sub(bits, _LONG(1))), left)
        yield builder.cttz(bits, cgutils.true_bit)
        builder.branch(test)
        builder.position_at_end(end)

    def load(self, data: Any, index: Any, stride: Any = None, row: int = 0) -> Any:
        return self._builder.load(self.at(data, index, stride, row), align=8)

    def pick(self, a: Any, b: Any, order: Sequence[int]) -> Any:
        """Alike in each 128 bits, which takes one instruction. There, b's elements follow a's."""
        count, each = a.type.count, 128 // a.type.element.width
        lanes = [first + k % each + count * (k // each) for first in range(0, count, each) for k in order]
        return self._builder.shuffle_vector(a, b, ir.VectorType(_INDEX, len(lanes))(lanes))

    def bits_of(self, number: Any, count: int) -> list[Any]:
        """Each of its lowest bits, in every bit of a vector."""
        builder = self._builder
        return [self.splat(builder.ashr(builder.shl(number, _LONG(63 - k)), _LONG(63))) for k in range(count)]

    def new_sum(self) -> Any:
        return cgutils.alloca_once_value(self._builder, ir.VectorType(_LONG, self.register_lanes)(None))

    def add_set_bits(self, total: Any, vector: Any) -> None:
        builder, lanes = self._builder, self.register_lanes
        register, octets = ir.VectorType(_LONG, lanes), ir.VectorType(_BYTE, 8 * lanes)
        orders = (ir.VectorType(_INDEX, lanes)([*range(k, k + lanes)]) for k in range(0, _LANES, lanes))
        parts = [builder.shuffle_vector(vector, vector, order) for order in orders]
        if lanes < _LANES and "+avx2" in self._features:  # it counts by the byte, so sum the bytes only once
            each = (self.call("ctpop.v32i8", octets, builder.bitcast(part, octets)) for part in parts)
            counts = [self.call("x86.avx2.psad.bw", register, builder.add(*each), octets(None))]
        else:
            counts = [self.call(f"ctpop.v{lanes}i64", register, part) for part in parts]
        builder.store(functools.reduce(builder.add, counts, builder.load(total)), total)

    def fields(self, sums: Sequence[Any]) -> Any:
        """Each of the `sums` over its lanes, in 16 bits of one integer."""
        builder, totals = self._builder, map(self._builder.load, sums)
        shifted = (builder.shl(total, total.type(16 * step)) for step, total in enumerate(totals))
        return self.call(
            f"vector.reduce.add.v{self.register_lanes}i64", _LONG, functools.reduce(builder.or_, shifted)
        )

    def is_alive(self, vector: Any) -> Any:
        """1 if any bit is set, else 0."""
        bits = self._builder.bitcast(vector, ir.IntType(_WORD * _LANES))
        return self._builder.zext(self._builder.icmp_unsigned("!=", bits, bits.type(0)), _LONG)


def _bin_distances(_typing: Any, planes: Any, stride: Any, size: Any, x: Any, lag: Any, low: Any) -> Any:
    """Bit k of planes[:, i] spells the bin of |x[i] - x[i + lag + k]|, less `low`, cut to 0..63.

    The planes are inverted. This takes no mask instructions, which are slow: each distance becomes a
    byte, and the bytes are transposed.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        code = _Code(context, builder, signature, args)
        planes, stride, size, x, lag, low = code.args
        lanes = code.register_lanes  # wider vectors would leave too few registers
        doubles, longs = ir.VectorType(ir.DoubleType(), lanes), ir.VectorType(_LONG, lanes)
        halves, shorts, octets = (
            ir.VectorType(each, _WORD * lanes // each.width) for each in (_INDEX, _SHORT, _BYTE)
        )
        highest = builder.trunc(builder.add(builder.shl(low, _LONG(2)), _LONG(255)), _SHORT)

        def distances(k: int) -> Any:
            others = builder.load(code.at(x, later, _LONG(1), k, doubles), align=8)
            return builder.bitcast(builder.fsub(centres, others), halves)

        def bins(k: int) -> Any:
            a, b = (code.pick(distances(n), distances(n + 16), (1, 3, 5, 7)) for n in (k, k + 8))
            # The top 16 bits without the sign are four times the bin and a little more.
            tops = builder.or_(builder.lshr(a, halves(16)), builder.and_(b, halves(0xFFFF0000)))
            number = builder.and_(builder.bitcast(tops, shorts), shorts(0x7FFF))
            return builder.sub(code.splat(highest, shorts.count), number)

        def transposed(first: int, count: int) -> list[Any]:
            """Of `count` vectors of bytes: bit b of the q-th becomes bit q of the b-th."""
            if count == 1:
                both = code.pick(bins(first), bins(first + 32), range(16))
                for bound, limit in ("smax", 0), ("smin", 255):
                    both = code.call(f"{bound}.v{octets.count}i16", both.type, both, both.type(limit))
                return [builder.bitcast(builder.trunc(both, octets), longs)]
            half = count // 2
            mask, shift = longs({1: 0x55, 2: 0x33, 4: 0x0F}[half] * 0x0101010101010101), longs(half)
            pairs = zip(transposed(first, half), transposed(first + half, half), strict=True)
            swaps = [(a, b, builder.and_(builder.xor(builder.lshr(a, shift), b), mask)) for a, b in pairs]
            return [builder.xor(a, builder.shl(swap, shift)) for a, _, swap in swaps] + [
                builder.xor(b, swap) for _, b, swap in swaps
            ]

        with code.each(size, lanes) as (i, _):
            centres, later = builder.load(code.at(x, i, vector=doubles), align=8), builder.add(i, lag)
            for plane, bits in enumerate(transposed(0, 8)[-_PLANES:]):
                bits = builder.bitcast(bits, octets)
                by_word = code.pick(bits, bits, (0, 1, 4, 5, 8, 9, 12, 13, 2, 3, 6, 7, 10, 11, 14, 15))
                builder.store(by_word, code.at(planes, i, stride, plane, octets), align=8)

    return types.void(planes, types.intp, types.intp, x, types.intp, types.intp), generate


def _spell_below(_typing: Any, words: Any, planes: Any, stride: Any, size: Any, octave: Any) -> Any:
    """words[3] says where the bin is under 4 * octave."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        code = _Code(context, builder, signature, args)
        words, planes, stride, size, octave = code.args
        wanted = code.bits_of(octave, _PLANES - 2)
        with code.each(size, _LANES) as (i, _):
            below = _WORDS(None)
            for k, bit in enumerate(wanted, 2):
                is_0 = code.load(planes, i, stride, k)
                below = builder.or_(builder.and_(is_0, below), builder.and_(builder.or_(is_0, below), bit))
            builder.store(below, code.at(words, i, stride, 3), align=8)

    return types.void(words, planes, types.intp, types.intp, types.intp), generate


def _spell_octave(_typing: Any, words: Any, planes: Any, stride: Any, size: Any, octave: Any) -> Any:
    """words[q] says where the bin is at most 4 * octave + q. words[3] must hold the octave before.

    For the first octave above the top plane, that plane does instead.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        code = _Code(context, builder, signature, args)
        words, planes, stride, size, octave = code.args
        wanted = code.bits_of(octave, _PLANES - 2)
        before = builder.select(
            builder.icmp_signed("==", octave, _LONG(_TOP_PLANE // 4)),
            code.at(planes, _LONG(0), stride, _PLANES - 1, _LONG),
            code.at(words, _LONG(0), stride, 3, _LONG),
        )
        with code.each(size, _LANES) as (i, _):
            low, high, *rest = (code.load(planes, i, stride, k) for k in range(_PLANES))
            inside = functools.reduce(builder.and_, map(builder.xor, rest, wanted))
            below = code.load(before, i)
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


def _count_and_go_on(
    _typing: Any, close: Any, words: Any, row: Any, delay: Any, alive: Any, newer: Any, newer_row: Any
) -> Any:
    """Count `_AT_ONCE` dimensions, and leave the next in `close`.

    Return the counts, those of them that are marked in `newer` unless that is None, and what is alive.
    """
    splits = newer is not types.none

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        code = _Code(context, builder, signature, args)
        close, words, row, delay, alive, newer, newer_row = code.args
        survivors = cgutils.alloca_once_value(builder, _LONG(0))
        sums, parts = ([code.new_sum() for _ in range(_AT_ONCE)] for _ in range(2))
        with code.each_set_bit(alive) as n:
            i = builder.mul(n, _LONG(_LANES))
            vector = code.load(close, i)
            for step in range(_AT_ONCE):
                code.add_set_bits(sums[step], vector)
                if splits:
                    marks = code.load(newer, builder.add(newer_row, i), delay, step)
                    code.add_set_bits(parts[step], builder.and_(vector, marks))
                vector = builder.and_(vector, code.load(words, builder.add(row, i), delay, step))
            builder.store(vector, code.at(close, i), align=8)
            builder.store(
                builder.or_(builder.load(survivors), builder.shl(code.is_alive(vector), n)), survivors
            )
        found = [code.fields(sums), code.fields(parts) if splits else _LONG(0), builder.load(survivors)]
        return context.make_tuple(builder, signature.return_type, found)

    return types.UniTuple(types.int64, 3)(close, words, *[types.intp] * 3, newer, types.intp), generate


def _bin_of(_typing: Any, _distance: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.lshr(builder.bitcast(args[0], _LONG), _LONG(BIN_SHIFT))

    return types.int64(types.float64), generate


def _set_bits(_typing: Any, _word: Any) -> Any:
    return types.int64(types.int64), lambda _context, builder, _signature, args: builder.ctpop(args[0])


bin_distances, spell_below, spell_octave, find_close, count_and_go_on, bin_of, set_bits = map(
    intrinsic,
    (_bin_distances, _spell_below, _spell_octave, _find_close, _count_and_go_on, _bin_of, _set_bits),
)


@kernel
def _aligned_zeros(size: int) -> Ints:
    """Start on a cache line: a vector that straddles two costs double."""
    block = np.zeros(size + _LANES, np.int64)
    skip = (-np.int64(block.ctypes.data) % 64) // 8
    return block[skip : skip + size]


@inner_kernel
def _lowest_bits(count: int) -> int:
    return -1 if count >= _WORD else (1 << max(count, 0)) - 1


@kernel
def _list_pairs(listed: Ints, close: Ints, lag: int) -> int:
    """Where the pairs of `close` start, in listed[0] and listed[1]. Return how many, or -1 if over `_FEW`."""
    ones, others, words, pairs = listed[0], listed[1], 0, 0
    for i in range(len(close)):
        ones[np.uint64(words)] = i
        words, pairs = words + (close[i] != 0), pairs + set_bits(close[i])
    if pairs > _FEW:
        return -1
    for n in range(pairs):  # a word with bits left goes to the end of the list
        one = ones[n]
        word = close[np.uint64(one)]
        others[n], close[np.uint64(one)] = one + lag + set_bits(~word & (word - 1)), word & (word - 1)
        ones[np.uint64(words)] = one
        words += word & (word - 1) != 0
    return pairs


@kernel
def _tally(
    tallies: Ints, listed: Ints, pairs: int, x: Floats, delay: int, first_bin: int, first_m: int, edge: int
) -> None:
    """Add each listed pair to tallies[block, m - 1, bin], from `first_m`, while it is within those radii.

    The block is 1 for a pair that ends before `edge`, and else 0. In one loop, the processor would mispredict
    where each pair drops out, and make each load wait for the store before.
    """
    ones, others, bins, cells = listed[0], listed[1], listed[2], listed[3]
    (_, dimensions, radii), flat = tallies.shape, tallies.reshape(-1)
    for n in range(pairs):
        bins[n] = 0
    for m in range(dimensions):
        ahead = x[m * delay :]
        for n in range(pairs):
            distance = abs(ahead[np.uint64(ones[n])] - ahead[np.uint64(others[n])])
            bins[n] = max(bins[n], bin_of(distance) + (1 - first_bin))
        if m < first_m:
            continue
        if m > first_m:
            left = 0
            for n in range(pairs):
                one, other, own = ones[n], others[n], bins[n]
                ones[np.uint64(left)], others[np.uint64(left)], bins[np.uint64(left)] = one, other, own
                left += own < radii
            pairs = left
        if not pairs:
            break
        for n in range(pairs):
            cells[n] = bins[n] + m * radii + (dimensions * radii if others[n] < edge - m * delay else 0)
        for n in range(pairs):
            flat[np.uint64(cells[n])] += 1


@kernel
def _count_into(
    blocks: Ints, x: Floats, first_bin: int, wanted: Ints, lags: tuple[int, int, int], fresh: int
) -> None:
    """Add the pairs that end in the last `fresh` samples to blocks[1 + start // hop, radius, m - 1].

    `lags` are the delay, the Theiler window and the hop. For each of up to 60 radii, m - 1 runs from
    wanted[0], which rises, to before wanted[1].

    It runs through `x` backwards, so those pairs come first, and each is met once. A tile reaches into two
    blocks at most. Near the edge a word has pairs of both, which a mask tells apart.
    """
    (delay, theiler, hop), length, (_, radii, dimensions) = lags, len(x), blocks.shape
    firsts, ends, span = wanted[0], wanted[1], (dimensions - 1) * delay
    reach, margin = span + _WORD - 1, _WORD + _LANES + 2 * _AT_ONCE * delay
    stride = (_TILE + span + _AT_ONCE * delay) // _LANES * _LANES + _LANES + _STEP
    padded = np.full(length + span + _WORD + _LANES, np.inf)  # a pair that runs off the end is never close
    for i in range(length):
        padded[i] = x[length - 1 - i]
    planes, newer = _aligned_zeros(_PLANES * stride), np.empty(2 * margin, np.int64)
    for i in range(len(newer)):
        newer[i] = _lowest_bits(margin - i)
    words, close = _aligned_zeros(4 * stride), _aligned_zeros(_TILE + _STEP)
    smallest, lowest, listed = 0, radii, np.empty((4, _FEW + 8), np.int64)
    for radius in range(radii - 1, -1, -1):
        smallest += firsts[radius] == firsts[0]
        lowest = radius if firsts[radius] < ends[radius] else lowest
    smallest = max(min(smallest - _UNDER_THE_CEILING, radii // 2 + 4), radii - _TOP_PLANE + 1, 1)
    tallies, shift = np.zeros((len(blocks), dimensions, smallest), np.int64), _TOP_PLANE - smallest

    for lag in range(theiler + 1, length, _WORD):
        start, end = 0, min(fresh, length - lag)
        while start < end:
            block = (length - 1 - lag - start) // hop
            edge = length - lag - start - block * hop if block else _TILE + stride
            size = min(end - start, _TILE, edge + hop - reach if block > 1 else _TILE)
            bin_distances(planes, stride, size + span, padded[start:], lag, first_bin - shift - 1)
            few = spelt = -1
            if lowest < smallest:
                find_close(
                    close, planes, (_PLANES - 1) * stride, delay, min(firsts[0] * delay, span) + 1, size
                )
                few = _list_pairs(listed, close[:size], lag)
                _tally(
                    tallies[block:],
                    listed,
                    max(few, 0),
                    padded[start:],
                    delay,
                    first_bin,
                    firsts[0],
                    lag + edge,
                )
            for radius in range(lowest if few < 0 else smallest, radii):
                m, octave, row = firsts[radius], (radius + shift) // 4, (radius + shift) % 4 * stride
                if m >= ends[radius]:
                    continue
                if (spelt < octave - 1 or spelt < 0) and 4 * octave != _TOP_PLANE:
                    spell_below(words, planes, stride, size + span, octave)
                if spelt < octave:
                    spell_octave(words, planes, stride, size + span, octave)
                left, spelt = find_close(close, words, row, delay, m * delay + 1, size), octave
                while left and m < ends[radius]:
                    before = _lowest_bits((edge - (m + _AT_ONCE - 1) * delay - _WORD + 1) // _LANES)
                    beyond = ~_lowest_bits(-((m * delay - edge) // _LANES))
                    at, across = row + (m + 1) * delay, left & ~(before | beyond)
                    own, _, first = count_and_go_on(close, words, at, delay, left & before, None, 0)
                    marks = margin - edge + m * delay
                    both, part, middle = count_and_go_on(close, words, at, delay, across, newer, marks)
                    older, _, last = count_and_go_on(close, words, at, delay, left & beyond, None, 0)
                    own, older, left = own + part, older + both - part, first | middle | last
                    for step in range(min(_AT_ONCE, ends[radius] - m)):
                        blocks[block + 1, radius, np.uint64(m + step)] += own >> 16 * step & 0xFFFF
                        blocks[block, radius, np.uint64(m + step)] += older >> 16 * step & 0xFFFF
                    m += _AT_ONCE
            start += size
    for block, m in np.ndindex(len(blocks), dimensions):
        total = 0
        for radius in range(smallest):
            total += tallies[block, m, radius]
            blocks[block, radius, m] += total if firsts[radius] <= m < ends[radius] else 0


@kernel
def count_channels(
    blocks: Ints, series: Floats, first_bins: Ints, lags: tuple[int, int, int], wanted: Ints, jobs: Ints
) -> None:
    """`_count_into` for each job: a channel, how much of its series there is, and how much is fresh."""
    for job, (channel, length, fresh) in enumerate(jobs):
        _count_into(blocks[channel], series[channel, :length], first_bins[channel], wanted[job], lags, fresh)
