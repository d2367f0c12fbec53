"""The AR model of a channel's baseline, from which the live AR distance is measured."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streammon.arrays import Floats
from streammon.measures import autoregression as ar
from streammon.saved_state import Schema


class ArWindow(NamedTuple):
    moments: ar.Moments
    own_variance: Floats  # of the residual under the window's own model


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
        self._pool([w.moments for w in windows], [float(1 / w.own_variance) for w in windows])

    def learn(self, windows: Sequence[ArWindow]) -> None:
        faded = self._weight * (1 - 1 / self._memory) ** len(windows)
        self._pool(
            [self._pooled, *(w.moments for w in windows)],
            [faded, *(float(1 / w.own_variance) for w in windows)],
        )

    def distance(self, window: ArWindow) -> float:
        return float(ar.distance(self._model, *window))

    def _pool(self, parts: list[ar.Moments], weights: list[float]) -> None:
        self._weight = sum(weights)
        shares = np.array(weights) / self._weight
        means = np.array([part.mean for part in parts])
        mean = shares @ means
        within = np.einsum("k,kab->ab", shares, np.array([part.covariance for part in parts]))
        between = np.einsum("k,ka,kb->ab", shares, means - mean, means - mean)
        self._pooled = ar.Moments(mean, within + between)
        self._model = ar.fit(self._pooled)
