"""Series that share the linear properties of a given one and are otherwise random.

Each function returns one surrogate a row, as long as the series. With a seed, the first rows do not
depend on how many are asked for.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from streammon.core.arrays import Floats, Ints, Samples, kernel
from streammon.measures.checks import whole_number
from streammon.nonlinearity.checks import Seed, usable_series
from streammon.nonlinearity.scaling import standardised

ITERATIONS = 100
_SHORTEST = 8
# Enough rows for the transform to fill its vectors, and few enough to stay in the cache.
_VALUES_PER_BATCH, _FEWEST_ROWS = 2**15, 8


def phase_randomised(x: ArrayLike, count: int = 99, seed: Seed = None) -> Floats:
    """The exact spectrum with random phases: linear and Gaussian by construction.

    >>> x = np.arange(8.0)
    >>> np.allclose(abs(np.fft.rfft(phase_randomised(x, 3))), abs(np.fft.rfft(x)))
    True
    """
    series = usable_series(x, _SHORTEST, "a surrogate")
    spectrum = fft.rfft(series)
    phases = np.random.default_rng(seed).random((whole_number(count, 1, "count"), len(spectrum)))
    phases[:, 0] = 0
    if len(series) % 2 == 0:  # the Nyquist term is real
        phases[:, -1] = np.round(phases[:, -1]) / 2
    surrogates: Floats = fft.irfft(spectrum * np.exp(2j * np.pi * phases), len(series))
    return surrogates


def iaaft(x: ArrayLike, count: int = 99, seed: Seed = None, *, iterations: int = ITERATIONS) -> Floats:
    """The exact values in another order, with nearly the same spectrum (Schreiber and Schmitz).

    The spectrum and the values are imposed in turns, until nothing moves or for `iterations` rounds.

    >>> np.sort(iaaft([3, 1, 4, 1, 5, 9, 2, 6], 1)).tolist()
    [[1.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 9.0]]
    """
    return band_phase_surrogates(x, 0, count, seed, iterations=iterations)


def band_phase_surrogates(
    x: ArrayLike, cutoff: int, count: int = 99, seed: Seed = None, *, iterations: int = ITERATIONS
) -> Floats:
    """As `iaaft`, but frequencies up to `cutoff` cycles per series keep their phases, and so their timing."""
    series = usable_series(x, _SHORTEST, "a surrogate")
    if whole_number(cutoff, 0, "cutoff") >= len(series) // 2:
        raise ValueError(f"cutoff must be below {len(series) // 2}, half the series' length, not {cutoff}")
    iterations = whole_number(iterations, 1, "iterations")
    ranks = surrogate_ranks(series, cutoff, whole_number(count, 1, "count"), seed, iterations)
    return np.sort(series)[ranks]


def surrogate_ranks(
    series: Floats, cutoff: int | Ints, count: int, seed: Seed, iterations: int, coarse: bool = False
) -> Ints:
    """For each surrogate and sample, an index into the sorted series. Each may have its own `cutoff`.

    `coarse` is for up to 2,048 samples. It sorts faster, but may swap values that nearly tie.
    """
    # Single precision is enough to decide an order, and doubles the speed of the transforms.
    scaled = standardised(series)
    values, spectrum = np.sort(scaled).astype(np.float32), fft.rfft(scaled).astype(np.complex64)
    random, ranks = np.random.default_rng(seed), np.empty((count, len(series)), np.int64)
    starts = random.permuted(np.tile(values, (count, 1)), axis=1)
    rows = max(_VALUES_PER_BATCH // len(series) // _FEWEST_ROWS, 1) * _FEWEST_ROWS
    order = _coarse_order if coarse else _exact_order
    cutoffs, terms = np.full(count, cutoff, np.int64), (np.abs(spectrum), spectrum.view(np.float32))
    index_mask = (1 << (len(series) - 1).bit_length()) - 1
    for batch in (slice(first, first + rows) for first in range(0, count, rows)):
        surrogates, numbers, own_cutoffs = starts[batch], np.arange(count)[batch], cutoffs[batch]
        for rounds_left in reversed(range(iterations)):
            spectra = fft.rfft(surrogates)
            _impose_spectrum(spectra.view(np.float32), *terms, own_cutoffs)
            tags = order(fft.irfft(spectra, len(series), overwrite_x=True))
            going = _impose_values(
                surrogates, tags, index_mask, values, ranks, numbers, own_cutoffs, rounds_left
            )
            if not going:
                break
            surrogates, numbers, own_cutoffs = surrogates[:going], numbers[:going], own_cutoffs[:going]
    return ranks


def _exact_order(series: Samples) -> Any:
    """Each row's indices by rank, in the low bits. Sorting such tags is thrice as fast as argsort."""
    keys = np.empty(series.shape)
    _tag_with_index(series, keys)
    keys.sort()
    return keys.view(np.int64)


def _coarse_order(series: Samples) -> Any:
    keys = np.empty(series.shape, np.int32)
    _tag_coarsely(series, keys)
    keys.sort()
    return keys


@kernel
def _impose_spectrum(parts: Samples, amplitudes: Samples, own: Samples, cutoffs: Ints) -> None:
    """`parts` holds real and imaginary parts in turns. Up to its cut-off, a row takes the series' `own`."""
    tiny, floor = np.float32(1e-15), np.float32(1e-36)  # a term of size 0 still gets a phase
    for number in range(len(parts)):
        row = parts[number]
        for k in range(len(amplitudes)):
            real, imaginary = row[2 * k] + tiny, row[2 * k + 1]
            gain = amplitudes[k] / np.sqrt(real * real + imaginary * imaginary + floor)
            row[2 * k], row[2 * k + 1] = real * gain, imaginary * gain
        for k in range(2 * cutoffs[number] + 2):
            row[k] = own[k]


@kernel
def _tag_with_index(series: Samples, keys: Floats) -> None:
    """Widening leaves 29 bits free. The offset keeps a tagged 0 from being a slow subnormal number."""
    for row in range(len(series)):
        key, bits = keys[row], keys[row].view(np.int64)
        for i in range(len(key)):
            key[i] = series[row, i] + np.float32(1e-30)
        for i in range(len(key)):
            bits[i] |= i


@kernel
def _tag_coarsely(series: Samples, keys: NDArray[np.int32]) -> None:
    """21 bits for 16 standard deviations to each side, and 11 for the index."""
    gain, most = np.float32(2**16), np.float32(15.99 * 2**16)
    for row in range(len(series)):
        key, values = keys[row], series[row]
        for i in range(len(key)):
            key[i] = np.int32(min(max(values[i] * gain, -most), most)) << np.int32(11) | np.int32(i)


@kernel
def _impose_values(
    surrogates: Samples,
    order: Ints,
    index_mask: int,
    values: Samples,
    ranks: Ints,
    rows: Ints,
    cutoffs: Ints,
    rounds_left: int,
) -> int:
    """One that has come to rest fills its row of `ranks`. The others move to the front; return how many."""
    going = 0
    for k in range(len(surrogates)):
        tags, same = order[k], 0
        while same < len(values) and surrogates[k, np.uint64(tags[same] & index_mask)] == values[same]:
            same += 1
        if same == len(values) or not rounds_left:
            for rank in range(len(values)):
                ranks[rows[k], np.uint64(tags[rank] & index_mask)] = rank
            continue
        surrogate = surrogates[going]
        for rank in range(len(values)):
            surrogate[np.uint64(tags[rank] & index_mask)] = values[rank]
        rows[going], cutoffs[going] = rows[k], cutoffs[k]
        going += 1
    return going
