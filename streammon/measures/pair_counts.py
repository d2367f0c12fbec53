"""The bit-parallel kernel behind the correlation sum.

Under the maximum norm, two delay vectors are within r exactly when each of their scalar pairs is.
So scalars are compared once, 64 lags to a word: bit k of the word for j says |x[j - lag] - x[j + k]| < r.
One AND with the word for j + (m - 1) * delay then turns dimension m - 1 into m, and a popcount counts it.

A row is a vector of eight such words, whose lags are a hop apart. So a lane's pairs leave a sliding window
together, and are counted together. Successive rows are one delay apart, and up to 60 of them make a tile.

The radii are the floats with two mantissa bits, four to an octave. The top 14 bits of a float64
number them in order, so a distance is binned exactly, by a shift. The six bits of a bin are kept as six
planes, from which plain logic gives the row for any radius.

Close pairs are rare, so most rows are soon 0, and only those that are still alive go on to the next
dimensions. Within the smallest radii they are so rare that they are followed one by one.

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
_AT_ONCE = 2  # dimensions in one pass over a tile
_TILE = 60  # a word has a bit for each row
# The smallest radii are those that four planes tell apart. With more pairs in a tile, vectors are quicker.
_SMALLEST, _FEW = 16, 400

_SHORT, _INDEX, _LONG = (ir.IntType(bits) for bits in (16, 32, 64))
_WORDS = ir.VectorType(_LONG, _LANES)
_DOUBLES, _HALVES, _SHORTS = (
    ir.VectorType(kind, n * _LANES) for kind, n in ((ir.DoubleType(), 1), (_INDEX, 2), (_SHORT, 4))
)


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
    _count_into(
        blocks, np.ascontiguousarray(x), first_bin, skipped, delay, theiler, len(x), len(x), True, _WORD
    )
    return np.where(np.arange(max_dimension)[:, np.newaxis] < skipped, UNCOUNTED, blocks.sum(axis=0).T)


def skipped_dimensions(first_bins: int | Ints, radii: int, ceilings: Ints) -> Ints:
    """For each radius, how many of the lowest dimensions are not wanted."""
    bins = np.add.outer(first_bins, np.arange(radii))
    skipped: Ints = (ceilings[..., np.newaxis, :] < bins[..., np.newaxis]).sum(axis=-1)
    return skipped


class _Code:
    """Shorthand for writing vector code. Arrays are indexed by row."""

    def __init__(self, context: Any, builder: Any, signature: Any, args: Any) -> None:
        self._builder = builder
        self.args = [
            context.make_array(kind)(context, builder, arg).data if isinstance(kind, types.Array) else arg
            for kind, arg in zip(signature.args, args, strict=True)
        ]

    def splat(self, value: Any, lanes: int = _LANES) -> Any:
        first = self._builder.insert_element(ir.VectorType(value.type, lanes)(ir.Undefined), value, _INDEX(0))
        return self._builder.shuffle_vector(first, first, ir.VectorType(_INDEX, lanes)(None))

    def at(self, data: Any, *rows: Any) -> Any:
        """The row that is the sum of `rows`."""
        data = self._builder.bitcast(data, _WORDS.as_pointer())
        for row in rows:
            data = self._builder.gep(data, [_LONG(row) if isinstance(row, int) else row])
        return data

    def load(self, data: Any, *rows: Any) -> Any:
        return self._builder.load(self.at(data, *rows), align=8)

    def store(self, vector: Any, data: Any, *rows: Any) -> None:
        self._builder.store(vector, self.at(data, *rows), align=8)

    def call(self, name: str, result: Any, *args: Any) -> Any:
        kind = ir.FunctionType(result, [arg.type for arg in args])
        return self._builder.call(
            cgutils.get_or_insert_function(self._builder.module, kind, f"llvm.{name}"), args
        )

    def each(self, first: Any, end: Any, step: int = 1) -> Any:
        return cgutils.for_range_slice(self._builder, first, end, _LONG(step))

    def variable(self, value: Any) -> Any:
        return cgutils.alloca_once_value(self._builder, value)

    def update(self, variable: Any, operation: Any, operand: Any) -> None:
        self._builder.store(operation(self._builder.load(variable), operand), variable)

    def pick(self, a: Any, b: Any, order: Sequence[int]) -> Any:
        """Of 32-bit halves, alike in each 128 bits, which takes one instruction. From 4 on they are b's."""
        a, b = (self._builder.bitcast(each, _HALVES) for each in (a, b))
        lanes = [first + k % 4 + 2 * _LANES * (k // 4) for first in range(0, 2 * _LANES, 4) for k in order]
        return self._builder.shuffle_vector(a, b, _HALVES(lanes))

    def blend(self, mask: int, a: Any, b: Any) -> Any:
        """In each byte, a's bits where `mask` has one, and b's elsewhere."""
        builder, chosen = self._builder, _WORDS(mask * 0x0101010101010101)
        return builder.or_(builder.and_(a, chosen), builder.and_(b, builder.not_(chosen)))


class _Tally:
    """Counts rows through `_AT_ONCE` dimensions, and leaves the next in `close`."""

    def __init__(self, code: _Code, builder: Any, close: Any, words: Any) -> None:
        self._code, self._builder, self._close, self._words = code, builder, close, words
        self._sums = [code.variable(_WORDS(None)) for _ in range(_AT_ONCE)]
        self._alive = code.variable(_WORDS(None))

    def take(self, vector: Any, row: Any, bit: Any, m: Any) -> None:
        """Each lane of `bit` is 1 << `row`."""
        code, builder = self._code, self._builder
        for step, total in enumerate(self._sums):
            code.update(total, builder.add, code.call(f"ctpop.v{_LANES}i64", _WORDS, vector))
            vector = builder.and_(vector, code.load(self._words, m, row, step + 1))
        code.store(vector, self._close, row)
        is_alive = builder.icmp_unsigned("!=", vector, _WORDS(None))
        code.update(self._alive, builder.or_, builder.select(is_alive, bit, _WORDS(None)))

    def add_to(self, totals: Any, row: Any) -> Any:
        """Return a bit for each row that is still alive."""
        code, builder = self._code, self._builder
        for step, total in enumerate(self._sums):
            code.store(builder.add(code.load(totals, row, step), builder.load(total)), totals, row, step)
        return code.call(f"vector.reduce.or.v{_LANES}i64", _LONG, builder.load(self._alive))


def _bin_distances(
    _typing: Any, planes: Any, row: Any, x: Any, at: Any, low: Any, earlier: Any, wanted: Any
) -> Any:
    """Bit k of a lane of `row`'s planes spells the bin of |x[earlier] - x[at + k]|, less `low`, cut to 0..63.

    The planes are inverted, and 0 but in the `wanted` bits. `earlier` is the first lane's place and the
    distance back to the next one's. Places before the start are taken as x[0].
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        code = _Code(context, builder, signature, args)
        planes, row, x, at, low, earlier, wanted = code.args
        place, spacing = cgutils.unpack_tuple(builder, earlier)
        centres = _DOUBLES(ir.Undefined)
        for lane in range(_LANES):
            value = builder.load(builder.gep(x, [code.call("smax.i64", _LONG, place, _LONG(0))]))
            centres, place = builder.insert_element(centres, value, _INDEX(lane)), builder.sub(place, spacing)
        highest = builder.trunc(builder.add(builder.shl(low, _LONG(2)), _LONG(255)), _SHORT)

        def distances(k: int) -> Any:
            later = builder.load(builder.gep(builder.gep(x, [at]), [_LONG(k)]))
            return builder.fsub(centres, code.splat(later))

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
                return [
                    builder.bitcast(
                        builder.or_(bins(first), builder.shl(bins(first + 8), _SHORTS(8))), _WORDS
                    )
                ]
            half = count // 2
            mask, shift = {1: 0x55, 2: 0x33, 4: 0x0F}[half], _WORDS(half)
            pairs = list(zip(transposed(first, half), transposed(first + half, half), strict=True))
            return [code.blend(mask, a, builder.shl(b, shift)) for a, b in pairs] + [
                code.blend(mask, builder.lshr(a, shift), b) for a, b in pairs
            ]

        for plane, bits in enumerate(transposed(0, 8)[-_PLANES:]):
            bits = builder.bitcast(code.pick(bits, bits, (0, 2, 1, 3)), _WORDS)
            code.store(
                builder.and_(bits, code.splat(wanted)), planes, builder.mul(row, _LONG(_PLANES)), plane
            )

    pair = types.UniTuple(types.intp, 2)
    return types.void(planes, types.intp, x, types.intp, types.intp, pair, types.int64), generate


def _spell_octave(_typing: Any, words: Any, stride: Any, planes: Any, size: Any, octave: Any) -> Any:
    """From row q * stride on, `words` says where the bin is at most 4 * octave + q.

    Those for q = 3 must hold the octave before.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        code = _Code(context, builder, signature, args)
        words, stride, planes, size, octave = code.args
        starts = [builder.mul(stride, _LONG(q)) for q in range(4)]
        wanted = [
            code.splat(builder.ashr(builder.shl(octave, _LONG(63 - k)), _LONG(63)))
            for k in range(_PLANES - 2)
        ]
        with code.each(_LONG(0), size) as (row, _):
            low, high, *rest = (
                code.load(planes, builder.mul(row, _LONG(_PLANES)), k) for k in range(_PLANES)
            )
            inside = functools.reduce(builder.and_, map(builder.xor, rest, wanted))
            below = code.load(words, starts[3], row)
            quarters = builder.and_(low, high), high, builder.or_(low, high), inside
            for start, within in zip(starts, quarters, strict=True):
                code.store(builder.or_(below, builder.and_(inside, within)), words, start, row)

    return types.void(words, types.intp, planes, types.intp, types.intp), generate


def _count_first(
    _typing: Any, totals: Any, at: Any, close: Any, words: Any, start: Any, m: Any, size: Any
) -> Any:
    """Pass over `m` dimensions, and add the next ones' pairs to `totals`. Return the rows that are alive."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        code = _Code(context, builder, signature, args)
        totals, at, close, words, start, m, size = code.args
        words, even = code.at(words, start), builder.and_(size, _LONG(-2))
        tally, bit = _Tally(code, builder, close, words), code.variable(_WORDS(1))

        def take(vector: Any, row: Any) -> None:
            tally.take(vector, row, builder.load(bit), m)
            code.update(bit, builder.shl, _WORDS(1))

        def shared_with_the_next(row: Any) -> Any:
            shared = code.variable(_WORDS(-1))
            with code.each(_LONG(0), m) as (k, _):
                code.update(shared, builder.and_, code.load(words, row, k, 1))
            return builder.load(shared)

        with code.each(_LONG(0), even, 2) as (row, _):
            shared = shared_with_the_next(row)
            take(builder.and_(shared, code.load(words, row)), row)
            take(builder.and_(shared, code.load(words, m, row, 1)), builder.add(row, _LONG(1)))
        with builder.if_then(builder.icmp_signed("<", even, size)):
            take(builder.and_(shared_with_the_next(even), code.load(words, even)), even)
        return tally.add_to(totals, builder.add(at, m))

    return types.int64(totals, types.intp, close, words, *[types.intp] * 3), generate


def _count_on(
    _typing: Any, totals: Any, at: Any, close: Any, words: Any, start: Any, m: Any, alive: Any
) -> Any:
    """As `_count_first`, from what the last pass left in the `alive` rows of `close`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        code = _Code(context, builder, signature, args)
        totals, at, close, words, start, m, alive = code.args
        tally, left = _Tally(code, builder, close, code.at(words, start)), code.variable(alive)
        with code.each(_LONG(0), code.call("ctpop.i64", _LONG, alive)):
            row = builder.cttz(builder.load(left), cgutils.true_bit)
            code.update(left, builder.and_, builder.sub(builder.load(left), _LONG(1)))
            tally.take(code.load(close, row), row, code.splat(builder.shl(_LONG(1), row)), m)
        return tally.add_to(totals, builder.add(at, m))

    return types.int64(totals, types.intp, close, words, *[types.intp] * 3), generate


def _find_close(_typing: Any, close: Any, words: Any, start: Any, m: Any, row: Any) -> Any:
    """Keep in `close` the pairs of `row` that outlast `m` dimensions. Return a bit for each lane with any."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        code = _Code(context, builder, signature, args)
        close, words, start, m, row = code.args
        vector = code.variable(code.load(words, start, row))
        with code.each(_LONG(0), m) as (k, _):
            code.update(vector, builder.and_, code.load(words, start, row, k, 1))
        code.store(builder.load(vector), close, row)
        lanes = builder.icmp_unsigned("!=", builder.load(vector), _WORDS(None))
        return builder.zext(builder.bitcast(lanes, ir.IntType(_LANES)), _LONG)

    return types.int64(close, words, *[types.intp] * 3), generate


def _lowest_bit(_typing: Any, _word: Any) -> Any:
    return types.int64(types.int64), lambda _context, builder, _signature, args: builder.cttz(
        args[0], cgutils.true_bit
    )


def _bin_of(_typing: Any, _difference: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.lshr(builder.shl(builder.bitcast(args[0], _LONG), _LONG(1)), _LONG(_BIN_SHIFT + 1))

    return types.int64(types.float64), generate


bin_distances, spell_octave, count_first, count_on, find_close, lowest_bit, bin_of = map(
    intrinsic, (_bin_distances, _spell_octave, _count_first, _count_on, _find_close, _lowest_bit, _bin_of)
)


@kernel
def _aligned_rows(rows: int) -> Ints:
    """Start on a cache line: a vector that straddles two costs double."""
    block = np.empty((rows + 1) * _LANES, np.int64)
    skip = (-np.int64(block.ctypes.data) % 64) // 8
    return block[skip : skip + rows * _LANES]


@kernel
def _list_if_few(pairs: Ints, places: Ints, close: Ints, words: Ints, start: int, m: int, size: int) -> int:
    """Number the pairs that outlast `m` dimensions by row, lane and bit. Return how many, or -1."""
    found = count = 0
    for first in range(0, size, _LANES):
        lanes = 0
        for row in range(first, min(first + _LANES, size)):
            lanes |= find_close(close, words, start, m, row) << (row - first) * _LANES
        while lanes:
            places[np.uint64(found)] = first * _LANES + lowest_bit(lanes)
            found, lanes = found + 1, lanes & (lanes - 1)
    # In rounds, and without a branch on each pair, which the processor could not foresee.
    while found:
        if count + found > _FEW:
            return -1
        left = 0
        for n in range(found):
            place = np.uint64(places[np.uint64(n)])
            word = close[place]
            pairs[np.uint64(count + n)] = np.int64(place) * _WORD + lowest_bit(word)
            close[place], places[np.uint64(left)] = word & (word - 1), place
            left += word & (word - 1) != 0
        count, found = count + found, left
    return count


@kernel
def _tally(
    totals: Ints, at: int, pairs: Ints, count: int, x: Floats, tile: tuple[int, ...], first_bin: int
) -> None:
    """Add each pair to its bin's row for each dimension, for as long as it is within the smallest radii."""
    first, lag, spacing, delay, dimensions = tile
    earlier, later, lanes, highest = pairs[0], pairs[1], pairs[2], pairs[3]
    for n in range(count):
        lane, j = earlier[n] >> 6 & 7, first + (earlier[n] >> 9) * delay
        earlier[n], later[n], lanes[n], highest[n] = j - lag - lane * spacing, j + (earlier[n] & 63), lane, 0
    cells = (dimensions + _AT_ONCE) * _LANES
    for m in range(dimensions):
        ahead, own, left = x[m * delay :], totals[(at + m) * _LANES :], np.uint64(0)
        for n in range(count):
            one, other, lane, before = earlier[n], later[n], lanes[n], highest[n]
            # Masks do for max and min: the compiler would make those branches, which cannot be foreseen.
            rise = bin_of(ahead[np.uint64(one)] - ahead[np.uint64(other)]) - first_bin + 1 - before
            now = before + (rise & ~(rise >> 63))
            is_within = np.int64(now < _SMALLEST)
            own[np.uint64((now & _SMALLEST - 1) * cells + lane)] += is_within
            earlier[left], later[left], lanes[left], highest[left] = one, other, lane, now
            left += np.uint64(is_within)
        count = int(np.int64(left))
        if not count:
            break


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
    spacing: int,
) -> None:
    """Add the pairs to blocks[b, radius, m - 1], where b * hop is about where their earlier vector starts.

    They already hold what `x` gave them without its last `fresh` samples. If `to_the_end`, the last
    block takes the starts that are too near the end for all of their pairs to be there.
    """
    length, (_, radii, dimensions) = len(x), blocks.shape
    reach, span = dimensions - 1, (dimensions - 1) * delay
    padded = np.full(1 + length + span + _WORD, np.inf)  # a pair that runs off an end is never close
    for i in range(length):
        padded[np.uint64(1 + i)] = x[i]
    stride, cells = _TILE + reach + _AT_ONCE, dimensions + _AT_ONCE
    planes, words, close = _aligned_rows(_PLANES * stride), _aligned_rows(4 * stride), _aligned_rows(_TILE)
    pairs, places = np.empty((4, _FEW), np.int64), np.empty(_TILE * _LANES, np.int64)
    # The lanes' totals are kept by where the first lane's pairs start: in parts of this many samples.
    part_length = length if len(blocks) == 2 else spacing
    last_part, part_rows = length // part_length + 1, (radii + _SMALLEST) * cells
    totals, in_use = _aligned_rows((last_part + 1) * part_rows), np.zeros(last_part + 1, np.int64)
    whole_until = length - (_WORD - 1) - span

    for lowest in range(theiler + 1, length, _LANES * spacing):
        for lag in range(lowest, min(lowest + spacing, length), _WORD):
            wanted = ~(-2 << min(_WORD, lowest + spacing - lag) - 1)
            for phase in range(delay):
                j, binned = max(lag, whole_until - fresh) + phase, 0
                while j < (length if to_the_end else whole_until):
                    part, end = last_part, length
                    if j < whole_until:
                        part = (j - lag) // part_length
                        end = min(whole_until, lag + (part + 1) * part_length)
                    size, at = min(_TILE, -((j - end) // delay)), part * part_rows
                    if not in_use[part]:
                        in_use[part] = 1
                        _clear(totals, at, at + part_rows)
                    rows = min(size + reach, -((j - length) // delay))
                    for row in range(binned, rows):
                        later = 1 + j + row * delay
                        bin_distances(
                            planes, row, padded, later, first_bin - 1, (later - lag, spacing), wanted
                        )
                    _clear(planes, rows * _PLANES, (size + reach) * _PLANES)
                    _spell_the_smallest(words, 3 * stride, planes, size + reach)
                    few = _list_if_few(
                        pairs[0], places, close, words, 3 * stride, min(skipped[0], reach), size
                    )
                    if few < 0:
                        _clear(words, 3 * stride, 4 * stride)
                    else:
                        tile = 1 + j, lag, spacing, delay, dimensions
                        _tally(totals, at + radii * cells, pairs, few, padded, tile, first_bin)
                    for radius in range(0 if few < 0 else _SMALLEST, radii):
                        m = skipped[radius]
                        if m >= dimensions:
                            break
                        if radius % 4 == 0:
                            spell_octave(words, stride, planes, size + reach, radius // 4)
                        own, start = at + radius * cells, radius % 4 * stride
                        alive = count_first(totals, own, close, words, start, m, size)
                        while alive and m + _AT_ONCE < dimensions:
                            m += _AT_ONCE
                            alive = count_on(totals, own, close, words, start, m, alive)
                    for i in range(reach * _PLANES * _LANES):
                        planes[np.uint64(i)] = planes[np.uint64(i + size * _PLANES * _LANES)]
                    j, binned = j + size * delay, reach

    for part in range(last_part + 1):
        for lane in range(_LANES * in_use[part]):
            block = len(blocks) - 1 if part == last_part else max(part - lane, 0) * part_length // hop
            _add_lane(blocks[block], totals, part * part_rows * _LANES + lane)


@kernel
def _add_lane(block: Ints, totals: Ints, first: int) -> None:
    """`totals` has a row for each dimension of each radius, and then of each of the smallest bins."""
    radii, dimensions = block.shape
    cells = (dimensions + _AT_ONCE) * _LANES
    for m in range(dimensions):
        at, tallied = first + m * _LANES, 0
        for radius in range(radii):
            block[radius, m] += totals[np.uint64(at + radius * cells)]
        for radius in range(_SMALLEST):
            tallied += totals[np.uint64(at + (radii + radius) * cells)]
            block[radius, m] += tallied


@kernel
def _clear(rows: Ints, first: int, end: int) -> None:
    for i in range(first * _LANES, end * _LANES):
        rows[np.uint64(i)] = 0


@kernel
def _spell_the_smallest(words: Ints, start: int, planes: Ints, size: int) -> None:
    for row in range(size):
        for lane in range(_LANES):
            at = np.uint64((row * _PLANES + 4) * _LANES + lane)
            words[np.uint64((start + row) * _LANES + lane)] = planes[at] & planes[at + np.uint64(_LANES)]


@kernel
def count_channels(
    blocks: Ints, series: Floats, first_bins: Ints, skipped: Ints, lags: tuple[int, int, int], jobs: Ints
) -> None:
    """`_count_into` for each job: a channel, how much of its series there is, and how much is fresh.

    `lags` are the delay, the Theiler window and the hop. There are 16 to 60 radii.
    """
    delay, theiler, hop = lags
    spacing = _WORD if hop >= series.shape[1] else hop
    while spacing % 2 == 0 and spacing * _LANES >= 2 * series.shape[1] and spacing > _WORD:
        spacing //= 2
    for channel, length, fresh in jobs:
        x, whole = series[channel, :length], length == series.shape[1]
        _count_into(
            blocks[channel],
            x,
            first_bins[channel],
            skipped[channel],
            delay,
            theiler,
            hop,
            fresh,
            whole,
            spacing,
        )
