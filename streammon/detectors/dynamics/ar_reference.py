"""The AR model of a channel's baseline, from which the live AR distance is measured."""

from collections.abc import Sequence

import msgspec
import numpy as np

from streammon.core.arrays import Floats, brief_kernel
from streammon.core.saved_state import Schema
from streammon.measures import autoregression as ar


class ArWindow(msgspec.Struct, array_like=True, gc=False):
    moments: ar.Moments
    own_variance: Floats  # of the residual under the window's own model

    def copy(self) -> "ArWindow":
        mean, covariance = self.moments
        return ArWindow(ar.Moments(mean.copy(), covariance.copy()), self.own_variance)

    def absorb(self, other: "ArWindow") -> None:
        """It then stands for both in a reference, where each is weighted by the inverse of its variance."""
        first, second = 1 / float(self.own_variance), 1 / float(other.own_variance)
        _pool_into(*self.moments, *other.moments, second / (first + second))
        self.own_variance = np.array(1 / (first + second))


class ArReference:
    """One model fitted to many windows, where the paper takes the first window alone.

    Each window is weighted by its own residual variance, so that a loud one counts no more than a
    quiet one. Old windows fade with a time constant of `memory` windows.
    """

    STATE = Schema(
        memory=("_memory", int),
        weight=("_weight", float),
        pooled=("_pooled", ar.Moments),
        model=("_model", ar.Model),
    )

    def __init__(self, windows: Sequence[ArWindow], memory: int) -> None:
        self._memory = memory
        self._pool(windows)

    def learn(self, windows: Sequence[ArWindow], steps: int) -> None:
        faded = self._weight * (1 - 1 / self._memory) ** steps
        self._pool([ArWindow(self._pooled, np.array(1 / faded)), *windows])

    def distance(self, window: ArWindow) -> float:
        weights, constant = self._model
        return _distance(weights, float(constant), *window.moments, float(window.own_variance))

    def _pool(self, windows: Sequence[ArWindow]) -> None:
        pooled = windows[0].copy()
        for window in windows[1:]:
            pooled.absorb(window)
        self._pooled, self._weight = pooled.moments, 1 / float(pooled.own_variance)
        self._model = ar.fit(self._pooled)


@brief_kernel
def _pool_into(mean: Floats, covariance: Floats, other_mean: Floats, other: Floats, share: float) -> None:
    for a in range(len(mean)):
        for b in range(len(mean)):
            between = share * (other_mean[a] - mean[a]) * (other_mean[b] - mean[b])
            covariance[a, b] = (1 - share) * (covariance[a, b] + between) + share * other[a, b]
    for a in range(len(mean)):
        mean[a] += share * (other_mean[a] - mean[a])


@brief_kernel
def _distance(weights: Floats, constant: float, mean: Floats, covariance: Floats, own: float) -> float:
    """As `autoregression.distance`."""
    bias, scatter = -constant, 0.0
    for a in range(len(mean)):
        row = 0.0
        for b in range(len(mean)):
            row += covariance[a, b] * weights[b]
        bias, scatter = bias + weights[a] * mean[a], scatter + weights[a] * row
    return float(np.log(max((scatter + bias**2) / own, 1.0)))
