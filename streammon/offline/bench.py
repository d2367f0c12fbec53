"""Speed, as ratios within one run, on one core."""

import itertools
import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite.binding import get_host_cpu_name
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import pdist

from streammon.arrays import Floats, Ints
from streammon.channels import make_layout
from streammon.measures.dimension import correlation_sums
from streammon.measures.pair_counts import RADII, count_pairs, radius_bin
from streammon.pipeline.settings import AnalysisSettings, MeasureSettings
from streammon.pipeline.stream import Pipeline
from streammon.pipeline.warm_up import compile_kernels
from streammon.pipeline.workers import DIMENSIONS, dimension_row
from streammon.signals import patient
from streammon.signals.conditioning import Conditioner

_WINDOW = 4096
_ROUNDS, _OWN_CALLS_PER_ROUND = 3, 30


def run_benchmarks() -> dict[str, Any]:
    compile_kernels()
    return {"cpu": get_host_cpu_name(), "dimension": _dimension(), "pipeline": _pipeline()}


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


def _dimension() -> dict[str, Any]:
    """streammon's side is the live worker's whole call: choosing the radii, counting and fitting."""
    raw = np.concatenate(list(itertools.islice(patient.simulated_patient(), _WINDOW // patient.RATE)))
    window = Conditioner(raw.shape[1], patient.RATE, 1, 0.5, (50, 60)).process(raw, 0)[0][0]
    settings = MeasureSettings()
    first_bin = radius_bin(correlation_sums(window).radii[-RADII])
    ours, theirs = [], []
    for _ in range(_ROUNDS):  # in turns, so that a busy spell slows both
        ours += [_timed(dimension_row, window, settings)[0] for _ in range(_OWN_CALLS_PER_ROUND)]
        seconds, expected = _timed(scipy_pair_counts, window, first_bin, settings.delay, settings.theiler)
        theirs.append(seconds)
    counts = count_pairs(window, first_bin, int(DIMENSIONS[-1]), settings.delay, settings.theiler)
    return {
        "samples": _WINDOW,
        "dimensions": len(DIMENSIONS),
        "radii": RADII,
        "streammon_s": statistics.median(ours),
        "scipy_s": statistics.median(theirs),
        "speedup": statistics.median(theirs) / statistics.median(ours),
        "counts_equal": bool(np.array_equal(counts[1:], expected)),
    }


def _pipeline() -> dict[str, Any]:
    blocks = list(itertools.islice(patient.simulated_patient(), 120))
    pipeline = Pipeline("bench", make_layout(patient.RATE, patient.CHANNELS), AnalysisSettings())
    pipeline.feed(np.concatenate(blocks[:60]))  # past the learning
    seconds, _ = _timed(pipeline.feed, np.concatenate(blocks[60:]))
    return {"rate": patient.RATE, "channels_in_real_time": 60 * len(patient.CHANNELS) / seconds}


def _timed(function: Callable[..., Any], *arguments: object) -> tuple[float, Any]:
    began = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - began, result
