"""The correlation dimension against SciPy."""

import itertools
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import pdist

from streammon.arrays import Floats, Ints
from streammon.measures.dimension import correlation_sums
from streammon.measures.pair_counts import RADII, count_pairs, radius_bin
from streammon.offline.bench.timing import race, time_line
from streammon.pipeline.settings import MeasureSettings
from streammon.pipeline.workers import DIMENSIONS, dimension_row
from streammon.signals import patient
from streammon.signals.conditioning import Conditioner

_WINDOW = 4096


def scipy_pair_counts(x: Floats, first_bin: int, delay: int, theiler: int) -> Ints:
    """`pdist` and the quickest histogram found for it: a shift and `bincount`, ahead of `np.histogram`."""

    def histogram(distances: Floats) -> Ints:
        return np.bincount(distances.view(np.int64) >> 50, minlength=2**13)

    counts = []
    for m in DIMENSIONS.tolist():
        vectors = np.ascontiguousarray(sliding_window_view(x, (m - 1) * delay + 1)[:, ::delay])
        neighbours = [np.abs(vectors[lag:] - vectors[:-lag]).max(axis=1) for lag in range(1, theiler + 1)]
        below = np.cumsum(histogram(pdist(vectors, "chebyshev")) - histogram(np.concatenate(neighbours)))
        counts.append(below[first_bin - 1 : first_bin - 1 + RADII])
    return np.array(counts)


def run() -> dict[str, Any]:
    """streammon's side is the live worker's whole call: choosing the radii, counting and fitting."""
    raw = np.concatenate(list(itertools.islice(patient.simulated_patient(), _WINDOW // patient.RATE)))
    window = Conditioner(raw.shape[1], patient.RATE, 1, 0.5, (50, 60)).process(raw, 0)[0][0]
    settings = MeasureSettings()
    first_bin = radius_bin(correlation_sums(window).radii[-RADII])
    seconds, results = race(
        {
            "streammon": lambda: dimension_row(window, settings),
            "scipy": lambda: scipy_pair_counts(window, first_bin, settings.delay, settings.theiler),
        }
    )
    counts = count_pairs(window, first_bin, int(DIMENSIONS[-1]), settings.delay, settings.theiler)
    return {
        "samples": _WINDOW,
        "dimensions": len(DIMENSIONS),
        "radii": RADII,
        "streammon_s": seconds["streammon"],
        "scipy_s": seconds["scipy"],
        "speedup": seconds["scipy"] / seconds["streammon"],
        "counts_equal": bool(np.array_equal(counts[1:], results["scipy"])),
    }


def words(report: dict[str, Any]) -> str:
    return (
        f"The correlation dimension of {report['samples']} samples, m = 2 to 20, {report['radii']} radii:\n"
        f"{time_line('SciPy pdist with a histogram', report['scipy_s'])}\n"
        f"{time_line('streammon', report['streammon_s'])}\n"
        f"  {report['speedup']:.0f} times faster; "
        f"the pair counts {'are equal' if report['counts_equal'] else 'DIFFER'}"
    )
