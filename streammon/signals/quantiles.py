"""Quantiles of histories with holes."""

import numpy as np

from streammon.arrays import Floats


def quantiles(values: Floats, shares: tuple[float, ...], fewest: int) -> list[Floats]:
    """Along the last axis, passing over NaN; NaN with under `fewest` values. Far quicker than NumPy's."""
    ordered = np.sort(values).reshape(-1, values.shape[-1])
    counts = np.count_nonzero(np.isfinite(ordered), axis=1)
    picks = ordered[np.arange(len(ordered)), (np.array(shares)[:, np.newaxis] * counts).astype(np.int64)]
    return list(np.where(counts >= fewest, picks, np.nan).reshape(len(shares), *values.shape[:-1]))
