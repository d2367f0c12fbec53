"""Quantiles of histories with holes."""

import numpy as np

from streammon.arrays import Floats


def quantiles(values: Floats, shares: tuple[float, ...], fewest: int) -> list[Floats]:
    """Along the last axis, passing over NaN; NaN with under `fewest` values. Far quicker than NumPy's."""
    ordered, counts = np.sort(values), np.isfinite(values).sum(axis=-1, keepdims=True)
    picks = (np.take_along_axis(ordered, (share * counts).astype(np.int64), -1) for share in shares)
    return [np.where(counts >= fewest, pick, np.nan)[..., 0] for pick in picks]
