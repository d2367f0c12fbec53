"""The correlation dimension against SciPy."""

import itertools
import statistics
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import pdist

from streammon.core.arrays import Floats, Ints
from streammon.detectors.settings import MeasureSettings
from streammon.detectors.signals.filters import CausalFilter
from streammon.measures.dimension import correlation_sums, estimate_dimensions, estimate_from_all_pairs
from streammon.measures.pair_counts import RADII, count_pairs, radius_bin
from streammon.pipeline.window_measures import DIMENSIONS, DimensionMeasure
from streammon.pipeline.window_plan import make_plan
from streammon.research.benchmarks.timing import race, time_line, timed
from streammon.research.simulation import patient

_WINDOW, _HOP = 4096, 512
_STORY_S = 500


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
    """streammon's side is the whole call: choosing the radii, counting the needed pairs, fitting."""
    raw = np.concatenate(list(itertools.islice(patient.simulated_patient(), _STORY_S)))
    signals = CausalFilter(raw.shape[1], patient.RATE, 1, 0.5, (50, 60)).process(raw, 0)[0]
    window, settings = signals[0, :_WINDOW], MeasureSettings()
    embedding = DIMENSIONS, settings.delay, settings.theiler
    first_bin = radius_bin(correlation_sums(window).radii[-RADII])
    seconds, results = race(
        {
            "streammon": lambda: estimate_dimensions(window, *embedding),
            "scipy": lambda: scipy_pair_counts(window, first_bin, settings.delay, settings.theiler),
        }
    )
    counts = count_pairs(window, first_bin, int(DIMENSIONS[-1]), settings.delay, settings.theiler)
    # The mean over a drift and a seizure, which includes the updates that must count anew.
    worker = DimensionMeasure(1, make_plan(patient.RATE, decimate=True), settings)
    windows = sliding_window_view(signals[0], _WINDOW)[::_HOP].copy()
    times, rows = zip(
        *(timed(partial(worker, each[np.newaxis], np.array([0]))) for each in windows), strict=True
    )
    sliding_s = statistics.mean(times[1:])
    return {
        "samples": _WINDOW,
        "dimensions": len(DIMENSIONS),
        "radii": RADII,
        "streammon_s": seconds["streammon"],
        "scipy_s": seconds["scipy"],
        "speedup": seconds["scipy"] / seconds["streammon"],
        "counts_equal": bool(np.array_equal(counts[1:], results["scipy"])),
        "estimates_equal": np.array_equal(results["streammon"], estimate_from_all_pairs(window, *embedding)),
        "sliding_s": sliding_s,
        "sliding_speedup": seconds["scipy"] / sliding_s,
        "sliding_equal": all(
            np.array_equal(row[0, 1:], estimate_from_all_pairs(each, *embedding), equal_nan=True)
            for row, each in zip(rows[::5], windows[::5], strict=True)
        ),
    }


def words(report: dict[str, Any]) -> str:
    return (
        f"The correlation dimension of {report['samples']} samples, m = 2 to 20, {report['radii']} radii:\n"
        f"{time_line('SciPy pdist with a histogram', report['scipy_s'])}\n"
        f"{time_line('streammon', report['streammon_s'])}, {report['speedup']:.0f} times faster; "
        f"the pair counts {'are equal' if report['counts_equal'] else 'DIFFER'}"
        f"{'' if report['estimates_equal'] else ', and the fit DIFFERS from that to all pairs'}\n"
        f"{time_line(f'streammon, sliding by {_HOP}', report['sliding_s'])}, "
        f"{report['sliding_speedup']:.0f} times faster; "
        f"the results {'are equal' if report['sliding_equal'] else 'DIFFER'}"
    )
