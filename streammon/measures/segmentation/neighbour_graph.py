"""Which waves of a series have the same shape: nearest neighbours in delay space.

Where a series changes, few waves have a neighbour on the other side. The idea is that of the arc curve
(Gharghabi 2017) and of ClaSS (Ermshaus 2024). Here the crossings are compared with their chance number.
"""

import numpy as np

from streammon.core.arrays import Floats, Ints, Singles, kernel, summing_kernel

LONGEST = 6144
_NEIGHBOURS, _CHUNK = 3, 16
# Waves that differ less than a shift by a third of a sample would make them, or hardly at all, are equally
# alike and chosen by lot. Else the neighbours in a steady rhythm would all be near in time, where the
# samples fall in the same phase.
_SHIFT, _HARDLY = 0.06, 0.007
_LOTS = np.random.default_rng(0).uniform(0, 0.004, 2 * LONGEST).astype(np.float32)


class NeighbourGraph:
    """A wave is `width` samples, a multiple of 4, less their mean and at unit size.

    Waves about a quarter of that apart look for their neighbours, among all.
    """

    def __init__(self, width: int) -> None:
        self._width, self._stride, self._waves = width, width // 4 | 1, 0
        self._scales = np.empty(LONGEST, np.float32)
        self._likeness = np.full((LONGEST // self._stride + 1, _NEIGHBOURS), -2, np.float32)
        self._neighbours = np.full(self._likeness.shape, -1)

    def separations(self, x: Floats) -> Floats:
        """For a split before each sample: 0 if neighbours cross it as by chance, and 1 if none does.

        `x` must begin with what the last call was given. It may hold NaN.
        """
        centred, found = (x - x[np.isfinite(x).argmax()]).astype(np.float32), np.zeros(len(x))
        sizes = self._width, self._stride, self._waves
        _link(centred, *sizes, self._scales, self._likeness, self._neighbours, _LOTS)
        self._waves = max(len(x) - self._width + 1, 0)
        _separate(found[self._width // 2 :], self._neighbours, self._waves, self._stride, self._width // 2)
        return found


@summing_kernel
def _link(
    x: Singles,
    width: int,
    stride: int,
    done: int,
    scales: Singles,
    likeness: Singles,
    who: Ints,
    lots: Singles,
) -> None:
    """Compare each pair that holds a wave from `done` on."""
    waves, wave = len(x) - width + 1, np.empty(width, np.float32)
    for i in range(done, waves):
        mean = squares = 0.0
        for k in range(width):
            mean += x[i + k] / width
        for k in range(width):
            squares += (x[i + k] - mean) ** 2
        scales[i] = 1 / np.sqrt(squares) if squares > 1e-10 * width * mean**2 else np.nan
    found = np.empty(len(x) + _CHUNK, np.float32)
    for node in range(-(-waves // stride)):
        i, mean, roughness = node * stride, 0.0, 0.0
        if np.isnan(scales[i]):
            continue
        for k in range(width):
            mean += x[i + k] / width
        for k in range(width):
            wave[k] = (x[i + k] - mean) * scales[i]
            roughness += (wave[k] - wave[k - 1]) ** 2 if k else 0.0
        first, most = np.uint64(done if i < done else 0), np.float32(1 - min(_SHIFT * roughness, _HARDLY))
        count, lot = np.uint64(waves) - first, np.uint64(i * 2_654_435_761 % LONGEST) + first
        # Unsigned indices let these loops use vectors.
        for j in range(count):
            found[j] = 0
        for k in range(0, width, 4):
            a, b, c, d, at = wave[k], wave[k + 1], wave[k + 2], wave[k + 3], first + np.uint64(k)
            one, two, three = at + np.uint64(1), at + np.uint64(2), at + np.uint64(3)
            for j in range(count):
                found[j] += (a * x[at + j] + b * x[one + j]) + (c * x[two + j] + d * x[three + j])
        for j in range(count):
            value = found[j] * scales[first + j]
            found[j] = (most if value > most else value) + lots[lot + j]
        for chunk in range(0, np.int64(count), _CHUNK):
            least, better = likeness[node, _NEIGHBOURS - 1], np.int32(0)
            for j in range(np.uint64(_CHUNK)):
                better |= found[np.uint64(chunk) + j] > least
            for j in range(chunk, min(chunk + _CHUNK, int(np.int64(count))) if better else 0):
                other, place = np.int64(first) + j, _NEIGHBOURS - 1
                # A wave that overlaps this one by over half is no witness.
                if found[j] > likeness[node, place] and abs(other - i) >= width // 2:
                    while place and likeness[node, place - 1] < found[j]:
                        likeness[node, place], who[node, place] = (
                            likeness[node, place - 1],
                            who[node, place - 1],
                        )
                        place -= 1
                    likeness[node, place], who[node, place] = found[j], other


@kernel
def _separate(found: Floats, who: Ints, waves: int, stride: int, overlap: int) -> None:
    steps, linked = np.zeros(waves + 1), 0
    for node in range(-(-waves // stride)):
        linked += stride * (who[node, 0] >= 0)
        for k in range(_NEIGHBOURS):
            if who[node, k] >= 0:
                steps[min(node * stride, who[node, k]) + 1] += stride
                steps[max(node * stride, who[node, k]) + 1] -= stride
    crossings = left = 0.0
    for split in range(waves):
        crossings, right = crossings + steps[split], linked - left
        if left > 4 * overlap and right > 4 * overlap:
            pairs, expected = left * right - overlap**2 / 2, 0.0
            for side in (left, right):
                expected += side * pairs / (pairs + (side - overlap) ** 2)
            found[split] = 1 - crossings / (_NEIGHBOURS * expected)
        left += who[split // stride, 0] >= 0
