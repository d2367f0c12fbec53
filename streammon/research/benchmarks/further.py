"""The further measures against antropy and NeuroKit2, where those are installed."""

import importlib
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from streammon import measures
from streammon.core.arrays import Floats
from streammon.detectors.settings import EXTRA_MEASURES
from streammon.research.benchmarks.timing import race
from streammon.research.simulation.systems import GAUTAMA_AR, ar_noise

_LENGTHS = (512, 1024)


def _antropy(library: Any, x: Floats) -> Iterator[Callable[[], Any] | None]:
    """In the order of `EXTRA_MEASURES`, with the same parameters."""
    yield partial(library.sample_entropy, x)
    yield partial(library.perm_entropy, x, normalize=True)
    yield lambda: library.lziv_complexity(x > np.median(x), normalize=True)
    yield partial(library.higuchi_fd, x)
    yield partial(library.detrended_fluctuation, x)
    yield None


def _neurokit(library: Any, x: Floats) -> Iterator[Callable[[], Any] | None]:
    yield partial(library.entropy_sample, x, dimension=2)
    yield partial(library.entropy_permutation, x)
    yield partial(library.complexity_lempelziv, x, symbolize="median")
    yield partial(library.fractal_higuchi, x, k_max=10)
    yield partial(library.fractal_dfa, x, overlap=False)
    yield partial(library.complexity_lyapunov, x, delay=3, dimension=5, separation=20, len_trajectory=11)


def run() -> dict[str, Any]:
    """Seconds, by length, measure and library."""
    report: dict[str, Any] = {}
    for length in _LENGTHS:
        x = ar_noise(length, GAUTAMA_AR, seed=0)
        peers = {
            name: list(calls(importlib.import_module(name), x))
            for name, calls in (("antropy", _antropy), ("neurokit2", _neurokit))
            if find_spec(name)
        }
        for k, name in enumerate(EXTRA_MEASURES):
            rivals = {peer: call for peer, calls in peers.items() if (call := calls[k])}
            report[f"{name} of {length}"] = race(
                {"streammon": partial(getattr(measures, name), x), **rivals}
            )[0]
    return report


def words(report: dict[str, Any]) -> str:
    lines = ["The further measures, by the samples of a window:"]
    for name, seconds in report.items():
        own = seconds["streammon"]
        ratios = [
            f"{each / own:.1f} times as fast as {peer}"
            for peer, each in seconds.items()
            if peer != "streammon"
        ]
        lines.append(
            f"  {name:32}{1e6 * own:7.0f} µs; {', '.join(ratios) or 'its peers need the extra `bench`'}"
        )
    return "\n".join(lines)
