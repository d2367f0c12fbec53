"""The DVV test against plain NumPy, and its memory on a long series."""

import tracemalloc
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streammon.core.arrays import Floats
from streammon.nonlinearity.dvv import SMALLEST_SET, SPANS, dvv_test
from streammon.nonlinearity.ensemble import make_ensemble
from streammon.research.benchmarks.timing import race, time_line
from streammon.research.simulation.systems import GAUTAMA_AR, ar_noise

_LENGTH, _DIMENSION, _SURROGATES = 1_000, 4, 19
_LONG, _LONG_SURROGATES = 8_192, 99


def numpy_target_variances(x: Floats, dimension: int) -> Floats:
    """The paper's steps in turn: a matrix of distances, then one mask and one product for each span."""
    vectors, targets = sliding_window_view(x[:-1], dimension), x[dimension:]
    distances = np.sqrt(sum(np.subtract.outer(part, part) ** 2 for part in vectors.T))
    pairs = distances[np.triu_indices(len(vectors), 1)]
    terms = np.column_stack([np.ones_like(targets), targets, targets**2])
    variances = np.full(len(SPANS), np.nan)
    for k, radius in enumerate(pairs.mean() + SPANS * pairs.std()):
        sums = (distances < radius) @ terms
        size, total, squares = sums[sums[:, 0] >= SMALLEST_SET].T
        if len(size):
            variances[k] = np.mean((squares - total**2 / size) / (size - 1)) / x.var()
    return variances


def run() -> dict[str, Any]:
    """streammon's side makes its surrogates too. NumPy's is handed the same ones ready made."""
    x = ar_noise(_LENGTH, GAUTAMA_AR, seed=0)
    rows = make_ensemble(x, _SURROGATES, seed=0).rows
    seconds, results = race(
        {
            "streammon": lambda: dvv_test(x, _DIMENSION, _SURROGATES, seed=0),
            "numpy": lambda: [numpy_target_variances(row, _DIMENSION) for row in rows],
        }
    )
    ours = np.vstack([results["streammon"].variances, results["streammon"].surrogate_variances])
    return {
        "samples": _LENGTH,
        "surrogates": _SURROGATES,
        "streammon_s": seconds["streammon"],
        "numpy_s": seconds["numpy"],
        "speedup": seconds["numpy"] / seconds["streammon"],
        "curves_equal": bool(np.allclose(ours, results["numpy"], atol=1e-3, equal_nan=True)),
        "long_samples": _LONG,
        "long_added_bytes": _peak_bytes(ar_noise(_LONG, GAUTAMA_AR, seed=0)),
    }


def words(report: dict[str, Any]) -> str:
    return (
        f"A DVV test of {report['samples']} samples with {report['surrogates']} surrogates:\n"
        f"{time_line('plain NumPy', report['numpy_s'])}\n{time_line('streammon', report['streammon_s'])}\n"
        f"  {report['speedup']:.0f} times faster; "
        f"the curves {'are equal' if report['curves_equal'] else 'DIFFER'}\n"
        f"  on {report['long_samples']} samples with {_LONG_SURROGATES} surrogates it adds "
        f"{report['long_added_bytes'] / 1e6:.0f} MB"
    )


def _peak_bytes(x: Floats) -> int:
    tracemalloc.start()
    try:
        dvv_test(x, _DIMENSION, _LONG_SURROGATES, seed=0)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
