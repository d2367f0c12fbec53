"""The measures that transitions are judged on, and the scale on which each is compared."""

from typing import NamedTuple

import numpy as np

from streammon.arrays import Floats


class Watched(NamedTuple):
    name: str
    words: str
    least_spread: float  # on the compared scale: keeps a trivial change in a very steady signal trivial
    log_offset: float | None = None  # if given, the scale is ln(value + log_offset)
    weight: float = 1.0


WATCHED = (
    Watched("incremental_slope", "incremental slope", 0.005),
    Watched("correlation_dimension", "correlation dimension", 0.08, log_offset=0.1),
    Watched("ar_distance", "AR distance", 0.1, log_offset=0.01),
    # The entropies move together, so they share one vote.
    Watched("spectral_entropy", "spectral entropy", 0.01, weight=0.5),
    Watched("wavelet_entropy", "wavelet entropy", 0.005, weight=0.5),
    # The papers' measures are all blind to a change of size alone.
    Watched("amplitude", "amplitude", 0.1, log_offset=0.0),
)
NAMES = tuple(measure.name for measure in WATCHED)
DIMENSION, AR_DISTANCE = NAMES.index("correlation_dimension"), NAMES.index("ar_distance")
LEAST_SPREADS = np.array([measure.least_spread for measure in WATCHED])
WEIGHTS = np.array([measure.weight for measure in WATCHED])

_LOGARITHMIC = np.array([measure.log_offset is not None for measure in WATCHED])
_OFFSETS = np.array([measure.log_offset or 0.0 for measure in WATCHED])


def to_compared_scale(values: Floats) -> Floats:
    shifted: Floats = values + _OFFSETS
    np.log(shifted, out=shifted, where=_LOGARITHMIC)
    return shifted


def from_compared_scale(scaled: Floats) -> Floats:
    values: Floats = np.exp(scaled, out=scaled.copy(), where=_LOGARITHMIC) - _OFFSETS
    return values
