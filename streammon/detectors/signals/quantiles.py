"""Quantiles of histories with holes."""

import numpy as np

from streammon.core.arrays import Floats, Singles


def quantiles(values: Floats | Singles, shares: tuple[float, ...], fewest: int) -> list[Floats]:
    """Along the last axis, passing over NaN; NaN with under `fewest` values. Far quicker than NumPy's."""
    ordered = np.sort(values).reshape(-1, values.shape[-1])
    counts = np.full(len(ordered), values.shape[-1])
    if (holed := ~np.isfinite(np.add(ordered[:, 0], ordered[:, -1]))).any():
        counts[holed] = np.isfinite(ordered[holed]).sum(axis=1)
    picks = ordered[np.arange(len(ordered)), np.multiply.outer(shares, counts).astype(np.int64)]
    return list(np.where(counts >= fewest, picks, np.nan).reshape(len(shares), *values.shape[:-1]))
