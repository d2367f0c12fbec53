"""How badly the AR model of one side of a split predicts the other side."""

import numpy as np

from streammon.core.arrays import Floats, Ints, inner_kernel, summing_kernel

BLOCK, _ORDER = 16, 8
_SIZE = _ORDER + 2  # a sample, those before it, and 1
# White noise 40 dB down, so that what is too faint to see makes no regime.
_NOISE_FLOOR = 1e-4
_FEWEST_ROWS = 40


class CrossPrediction:
    """Splits are counted in blocks. Each side has its own mean and size, so gain and offset do not count."""

    def __init__(self, x: Floats) -> None:
        self._sums = np.zeros((len(x) // BLOCK + 1, _SIZE, _SIZE))
        _accumulate(self._sums, x - x[np.isfinite(x).argmax()])

    def distances(self, splits: Ints) -> Floats:
        """Two rows: the least distance from a side to a half of the other, and the most between two halves.

        An artefact spoils one half, and so raises only the second.
        """
        found = np.zeros((2, len(splits)))
        _compare_sides(found, self._sums, splits)
        return found

    def locate(self, split: int) -> int:
        """The block from which the model of the later side is, in sum, the better one."""
        _weigh_blocks(gains := np.zeros(len(self._sums)), self._sums, split)
        return int(gains.argmax())


@summing_kernel
def _accumulate(sums: Floats, x: Floats) -> None:
    row = np.ones(_SIZE)
    for block in range(len(sums) - 1):
        own = sums[block + 1]
        for i in range(block * BLOCK if block else _ORDER, (block + 1) * BLOCK):
            total = 0.0
            for a in range(_ORDER + 1):
                row[a], total = x[i - a], total + x[i - a]
            for a in range(0 if np.isnan(total) else _SIZE):
                for b in range(_SIZE):
                    own[a, b] += row[a] * row[b]
        for a in range(_SIZE):
            for b in range(_SIZE):
                own[a, b] += sums[block, a, b]


@inner_kernel
def _fit(part: Floats, sums: Floats, first: int, end: int) -> None:
    """`part` gets the covariance of the lagged samples, and in its last row the weights of their model."""
    last, work = _SIZE - 1, np.empty((_SIZE, _SIZE))
    rows = sums[end, last, last] - sums[first, last, last]
    for a in range(last):
        for b in range(last):
            means = (sums[end, a, last] - sums[first, a, last]) * (sums[end, b, last] - sums[first, b, last])
            part[a, b] = sums[end, a, b] - sums[first, a, b] - means / rows
    is_usable = rows >= _FEWEST_ROWS and part[0, 0] > 1e-9 * sums[end, 0, 0]
    floor = _NOISE_FLOOR * part[0, 0] if is_usable else np.nan
    for a in range(last):
        part[a, a] += floor
        for b in range(last):
            work[a, b] = part[a, b]
    for lag in range(_ORDER, 0, -1):
        for a in range(1, lag):
            for b in range(a + 1):
                work[a, b] -= work[lag, a] / work[lag, lag] * work[lag, b]
    for a in range(last):
        explained = 0.0
        for b in range(a):
            explained += work[a, b] * part[last, b]
        part[last, a] = -explained / work[a, a] if a else 1.0


@inner_kernel
def _error(model: Floats, part: Floats) -> float:
    total = 0.0
    for a in range(_SIZE - 1):
        for b in range(_SIZE - 1):
            total += model[-1, a] * model[-1, b] * part[a, b]
    return total


@summing_kernel
def _compare_sides(found: Floats, sums: Floats, splits: Ints) -> None:
    parts, end, own = np.empty((6, _SIZE, _SIZE)), len(sums) - 1, np.empty(6)
    for k in range(len(splits)):
        split = splits[k]
        early, late = split // 2, (split + end) // 2
        firsts, ends = (0, split, 0, early, split, late), (split, end, early, split, late, end)
        for p in range(6):
            _fit(parts[p], sums, firsts[p], ends[p])
            own[p] = _error(parts[p], parts[p])
        between, within, total = np.inf, 0.0, 0.0
        for pair in range(6):
            p, q = (0, 0, 1, 1, 2, 4)[pair], (4, 5, 2, 3, 3, 5)[pair]
            distance = np.log(_error(parts[p], parts[q]) / own[q] * _error(parts[q], parts[p]) / own[p]) / 2
            between = distance if pair < 4 and distance < between else between
            within, total = distance if pair >= 4 and distance > within else within, total + distance
        if not np.isnan(total):
            found[0, k], found[1, k] = between, within


@summing_kernel
def _weigh_blocks(gains: Floats, sums: Floats, split: int) -> None:
    sides, end, last = np.empty((2, _SIZE, _SIZE)), len(sums) - 1, _SIZE - 1
    for side in range(2):
        _fit(sides[side], sums, split * side, end if side else split)
    errors, weights = np.empty(2), np.empty((2, _SIZE))
    for side in range(2):
        stop, start, constant = end if side else split, split * side, 0.0
        for a in range(last):
            weights[side, a] = sides[side, last, a]
            constant -= weights[side, a] * (sums[stop, a, last] - sums[start, a, last])
        weights[side, last] = constant / (sums[stop, last, last] - sums[start, last, last])
    for k in range(end - 1, -1, -1):
        for side in range(2):
            errors[side] = 0.0
            for a in range(_SIZE):
                for b in range(_SIZE):
                    errors[side] += weights[side, a] * weights[side, b] * (sums[k + 1, a, b] - sums[k, a, b])
        gain = np.log(errors[0] / errors[1])
        gains[k] = gains[k + 1] + (gain if np.isfinite(gain) else 0.0)
