"""The measures that have a baseline, and the scale on which each is compared."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streammon.core.arrays import Floats


class ComparedMeasure(NamedTuple):
    name: str
    least_spread: float  # on the compared scale: keeps a trivial change in a very steady signal trivial
    log_offset: float | None = None  # if given, the scale is ln(value + log_offset)
    weight: float = 1.0
    least_share: float = 0.0  # of the baseline's centre: the least spread of a measure whose scale is unknown


COMPARED = (
    ComparedMeasure("incremental_slope", 0.005),
    ComparedMeasure("correlation_dimension", 0.08, log_offset=0.1),
    ComparedMeasure("ar_distance", 0.1, log_offset=0.01),
    # The entropies move together, so they share one vote.
    ComparedMeasure("spectral_entropy", 0.01, weight=0.5),
    ComparedMeasure("wavelet_entropy", 0.005, weight=0.5),
    # The papers' measures are all blind to a change of size alone.
    ComparedMeasure("amplitude", 0.1, log_offset=0.0),
)
HEART_RATE = ComparedMeasure("heart_rate_bpm", 0.05, log_offset=0.0)
NAMES = tuple(measure.name for measure in COMPARED)
DIMENSION, AR_DISTANCE = NAMES.index("correlation_dimension"), NAMES.index("ar_distance")


class Comparison:
    """`COMPARED`, the custom measures that join them, and any `further` ones."""

    def __init__(self, custom: Sequence[str] = (), *further: ComparedMeasure) -> None:
        self.custom = tuple(custom)
        self.measures = (
            *COMPARED,
            *(ComparedMeasure(name, 1e-30, least_share=0.02) for name in custom),
            *further,
        )
        self.names = tuple(measure.name for measure in self.measures)
        self.weights = np.array([measure.weight for measure in self.measures])
        self.least_spreads = np.array([measure.least_spread for measure in self.measures])
        self.least_shares = np.array([measure.least_share for measure in self.measures])
        self._logarithmic = np.array([measure.log_offset is not None for measure in self.measures])
        self._offsets = np.array([measure.log_offset or 0.0 for measure in self.measures])
        self.scale = np.array([self._offsets, self._logarithmic, self.weights])

    def to_scale(self, values: Floats) -> Floats:
        shifted: Floats = values + self._offsets
        np.log(shifted, out=shifted, where=self._logarithmic)
        return shifted

    def from_scale(self, scaled: Floats) -> Floats:
        values: Floats = np.exp(scaled, out=scaled.copy(), where=self._logarithmic) - self._offsets
        return values
