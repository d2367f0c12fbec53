"""One round of iAAFT's spectral step on 32 surrogates at once.

SciPy's transforms fill four lanes of a vector, and took half of the periodic tests' time. Here each of 16
lanes holds two surrogates, as the real and the imaginary part of one Stockham transform. The intrinsics are
plain LLVM vector code. They share this file with the kernel because numba's cache notices one file only.
"""

import math
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from streammon.core.arrays import Ints, Singles, kernel

_LANES = 16
ROWS = 2 * _LANES
_RADICES = (11, 9, 7, 5, 8, 4, 3, 2)
_FUSED = ("contract",)
_INDEX, _LONG, _VECTOR = ir.IntType(32), ir.IntType(64), ir.VectorType(ir.FloatType(), _LANES)


class Transform(NamedTuple):
    radices: Ints
    twiddles: Singles  # real and imaginary parts in turns


@lru_cache(maxsize=32)
def transform_of(length: int) -> Transform | None:
    """None if the length has a large prime factor."""
    radices, left = list[int](), length
    for radix in _RADICES:
        while left % radix == 0:
            radices, left = [*radices, radix], left // radix
    twiddles = np.exp(-2j * np.pi * np.arange(length) / length).astype(np.complex64)
    return Transform(np.array(radices), twiddles.view(np.float32)) if left == 1 else None


class _Complex:
    """A vector of complex numbers, whose operators write code."""

    def __init__(self, builder: Any, real: Any, imaginary: Any) -> None:
        self._builder, self.real, self.imaginary = builder, real, imaginary

    def __add__(self, other: "_Complex") -> "_Complex":
        add = partial(self._builder.fadd, flags=_FUSED)
        return _Complex(self._builder, add(self.real, other.real), add(self.imaginary, other.imaginary))

    def __sub__(self, other: "_Complex") -> "_Complex":
        less = partial(self._builder.fsub, flags=_FUSED)
        return _Complex(self._builder, less(self.real, other.real), less(self.imaginary, other.imaginary))

    def __mul__(self, factor: Any) -> "_Complex":
        """By a real number, or a vector of them."""
        times = partial(self._builder.fmul, flags=_FUSED)
        factor = _VECTOR(factor) if isinstance(factor, float) else factor
        return _Complex(self._builder, times(self.real, factor), times(self.imaginary, factor))

    @property
    def times_i(self) -> "_Complex":
        return _Complex(self._builder, self._builder.fneg(self.imaginary), self.real)

    @property
    def conjugate(self) -> "_Complex":
        return _Complex(self._builder, self.real, self._builder.fneg(self.imaginary))


class _Code:
    def __init__(self, context: Any, builder: Any, signature: Any, args: Any) -> None:
        self._builder = builder
        self.args = [
            context.make_array(kind)(context, builder, arg).data if isinstance(kind, types.Array) else arg
            for kind, arg in zip(signature.args, args, strict=True)
        ]

    def splat(self, value: Any) -> Any:
        first = self._builder.insert_element(_VECTOR(ir.Undefined), value, _INDEX(0))
        return self._builder.shuffle_vector(first, first, ir.VectorType(_INDEX, _LANES)(None))

    def number(self, data: Any, index: Any) -> _Complex:
        """One complex number, in every lane."""
        builder, first = self._builder, self._builder.shl(index, _LONG(1))
        parts = (builder.load(builder.gep(data, [builder.add(first, _LONG(k))])) for k in range(2))
        return _Complex(builder, *map(self.splat, parts))

    def load(self, data: Any, index: Any) -> _Complex:
        return _Complex(self._builder, *(self._builder.load(at, align=4) for at in self._places(data, index)))

    def store(self, data: Any, index: Any, value: _Complex) -> None:
        for part, at in zip((value.real, value.imaginary), self._places(data, index), strict=True):
            self._builder.store(part, at, align=4)

    def _places(self, data: Any, index: Any) -> list[Any]:
        builder, first = self._builder, self._builder.shl(index, _LONG(1))
        vectors = builder.bitcast(data, _VECTOR.as_pointer())
        return [builder.gep(vectors, [builder.add(first, _LONG(k))]) for k in range(2)]


def _written_out(x: list[_Complex]) -> list[_Complex]:
    """The discrete Fourier transform of a power of two, or an odd number, of values."""
    size, half = len(x), len(x) // 2
    if size == 1:
        return x
    turns = [(math.cos(2 * math.pi * k / size), math.sin(2 * math.pi * k / size)) for k in range(size)]
    if size % 2 == 0:
        even, odd = _written_out(x[::2]), _written_out(x[1::2])
        for k in range(1, half):
            odd[k] = (
                odd[k].times_i * -1.0
                if 2 * k == half
                else odd[k] * turns[k][0] - odd[k].times_i * turns[k][1]
            )
        return [even[k] + odd[k] for k in range(half)] + [even[k] - odd[k] for k in range(half)]
    sums, differences = [x[j] + x[-j] for j in range(1, half + 1)], [x[j] - x[-j] for j in range(1, half + 1)]
    found = [sum(sums, x[0])] * size
    for k in range(1, half + 1):
        cosines = sum((each * turns[j * k % size][0] for j, each in enumerate(sums, 1)), x[0])
        first, *more = (each * turns[j * k % size][1] for j, each in enumerate(differences, 1))
        found[k], found[-k] = cosines - (sines := sum(more, first).times_i), cosines + sines
    return found


def _one_pass(_typing: Any, to: Any, x: Any, twiddles: Any, radix: Any, groups: Any, stride: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        code = _Code(context, builder, signature, args)
        to, x, twiddles, radix, groups, stride = code.args
        apart = builder.mul(groups, stride)
        for size in _RADICES:
            with (
                builder.if_then(builder.icmp_signed("==", radix, _LONG(size))),
                cgutils.for_range(builder, groups) as group,
                cgutils.for_range(builder, stride) as within,
            ):
                base = builder.mul(group.index, stride)
                source, target = (builder.add(builder.mul(base, _LONG(n)), within.index) for n in (1, size))
                values = [
                    code.load(x, builder.add(source, builder.mul(apart, _LONG(k)))) for k in range(size)
                ]
                for k, value in enumerate(_written_out(values)):
                    turn = code.number(twiddles, builder.mul(base, _LONG(k)))
                    turned = value * turn.real + value.times_i * turn.imaginary if k else value
                    code.store(to, builder.add(target, builder.mul(stride, _LONG(k))), turned)

    return types.void(to, x, twiddles, *[types.intp] * 3), generate


def _impose_term(_typing: Any, z: Any, k: Any, mirror: Any, amplitude: Any, own: Any, cutoffs: Any) -> Any:
    """Part the two spectra, set their k-th terms, and join them so that a forward transform inverts them."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        code = _Code(context, builder, signature, args)
        z, k, mirror, amplitude, own, cutoffs = code.args
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{_LANES}f32")
        kept, limits = code.number(own, k), code.load(cutoffs, _LONG(0))

        def imposed(term: _Complex, limit: Any) -> _Complex:
            real, imaginary = builder.fadd(term.real, _VECTOR(1e-15)), term.imaginary  # 0 still gets a phase
            square = builder.fadd(builder.fmul(real, real), builder.fmul(imaginary, imaginary))
            gain = builder.fdiv(
                code.splat(amplitude), builder.call(root, [builder.fadd(square, _VECTOR(1e-36))])
            )
            scaled = _Complex(builder, real, imaginary) * gain
            is_kept = builder.fcmp_ordered("<=", code.splat(builder.sitofp(k, ir.FloatType())), limit)
            parts = (kept.real, scaled.real), (kept.imaginary, scaled.imaginary)
            return _Complex(builder, *(builder.select(is_kept, *each) for each in parts))

        here, there = code.load(z, k), code.load(z, mirror).conjugate
        first, second = imposed(here + there, limits.real), imposed((there - here).times_i, limits.imaginary)
        code.store(z, mirror, first + second.times_i)
        code.store(z, k, first.conjugate + second.conjugate.times_i)

    return types.void(z, types.intp, types.intp, types.float32, own, cutoffs), generate


one_pass, impose_term = map(intrinsic, (_one_pass, _impose_term))


def new_room(length: int) -> Singles:
    """For `impose_spectrum`. It starts on a cache line: a vector that straddles two costs double."""
    block = np.empty(2 * length * ROWS + _LANES, np.float32)
    skip = -block.ctypes.data % 64 // 4
    return block[skip : skip + 2 * length * ROWS].reshape(2, length, ROWS)


@kernel
def impose_spectrum(
    surrogates: Singles, amplitudes: Singles, own: Singles, cutoffs: Ints, transform: Transform, room: Singles
) -> Singles:
    """Return up to `ROWS` surrogates as columns, times their length. Each keeps `own` up to its cut-off."""
    (count, length), limits, side = surrogates.shape, np.zeros(ROWS, np.float32), 0
    for row in range(count):
        limits[row] = cutoffs[row]
    for i in range(length):
        for row in range(ROWS):
            room[0, i, row] = 0
        for row in range(count):
            room[0, i, row] = surrogates[row, i]
    for is_back in range(2):
        for k in range(is_back * len(amplitudes)):
            impose_term(room[side], k, (length - k) % length, amplitudes[k], own, limits)
        stride = 1
        for radix in transform.radices:
            one_pass(room[1 - side], room[side], transform.twiddles, radix, length // stride // radix, stride)
            stride, side = stride * radix, 1 - side
    columns: Singles = room[side]
    return columns
