"""How each channel's features scatter within a regime."""

import numpy as np

from streammon.core.arrays import Floats, summing_kernel
from streammon.core.saved_state import Schema

_MEMORY, _PRIOR_WEIGHT = 600, 80  # in frames
# Of the expected scatter. It keeps a trivial change in a very steady signal trivial.
_LEAST = 0.8
_REFRESH = 5


class Scatter:
    """Learnt from the differences between neighbouring stretches, which a change spoils only for a moment."""

    STATE = Schema(
        recent="_recent", products="_products", weights="_weights", whitening="whitening", frames="_frames"
    )

    def __init__(self, channels: int, expected: tuple[float, ...], apart: int) -> None:
        self._expected = np.diag(np.square(expected))
        self._recent = np.full((2 * apart, channels, len(expected)), np.nan)
        self._products, self._weights = np.zeros((channels, *self._expected.shape)), np.zeros(channels)
        self._frames = 0
        self.whitening = self._whitening()  # lower triangles, which turn a difference into units of scatter

    def learn(self, frame: Floats) -> None:
        self._recent[:-1], self._recent[-1] = self._recent[1:], frame
        _add_products(self._products, self._weights, self._recent, self.whitening)
        self._frames += 1
        if self._frames % _REFRESH == 0:
            self.whitening = self._whitening()

    def _whitening(self) -> Floats:
        weights = self._weights[:, np.newaxis, np.newaxis]
        covariance = (self._products + _PRIOR_WEIGHT * self._expected) / (weights + _PRIOR_WEIGHT)
        return np.asarray(np.linalg.inv(np.linalg.cholesky(covariance + _LEAST**2 * self._expected)))


@summing_kernel
def _add_products(products: Floats, weights: Floats, recent: Floats, whitening: Floats) -> None:
    apart, size = len(recent) // 2, recent.shape[2]
    difference = np.empty(size)
    for c in range(len(weights)):
        squares = 0.0
        for a in range(size):
            difference[a] = whitened = 0.0
            for t in range(apart):
                difference[a] += (recent[apart + t, c, a] - recent[t, c, a]) / np.sqrt(4 * apart)
            for b in range(a + 1):
                whitened += whitening[c, a, b] * difference[b]
            squares += whitened**2
        if not np.isnan(squares):
            weight = 3 * size / squares if squares > 3 * size else 1.0
            weights[c] = (1 - 1 / _MEMORY) * weights[c] + 1
            for a in range(size):
                for b in range(size):
                    products[c, a, b] *= 1 - 1 / _MEMORY
                    products[c, a, b] += weight * difference[a] * difference[b]
