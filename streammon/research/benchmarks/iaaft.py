"""iAAFT surrogates against pyunicorn and NeuroKit, where those are installed."""

import contextlib
import io
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np

from streammon.core.arrays import Floats
from streammon.nonlinearity import iaaft
from streammon.research.benchmarks.timing import race, time_line
from streammon.research.simulation.systems import GAUTAMA_AR, ar_noise

_LENGTH, _COUNT = 1_000, 99
# So few that hardly a surrogate has settled: no side saves work by stopping early.
_ITERATIONS = 20


def _pyunicorn(x: Floats) -> Any:
    from pyunicorn.timeseries import Surrogates

    return Surrogates(np.tile(x, (_COUNT, 1)), silence_level=2).refined_AAFT_surrogates(_ITERATIONS)


def _neurokit(x: Floats) -> Any:
    from neurokit2 import signal_surrogate

    return [signal_surrogate(x, "IAAFT", max_iter=_ITERATIONS, atol=0, rtol=0) for _ in range(_COUNT)]


def run() -> dict[str, Any]:
    x = ar_noise(_LENGTH, GAUTAMA_AR, seed=0)
    rivals: dict[str, Callable[[], Any]] = {"streammon": lambda: iaaft(x, _COUNT, iterations=_ITERATIONS)}
    if find_spec("pyunicorn"):
        rivals["pyunicorn"] = lambda: _pyunicorn(x)
    if find_spec("neurokit2"):
        rivals["neurokit2"] = lambda: _neurokit(x)
    with contextlib.redirect_stdout(io.StringIO()):  # the peers print notices as they load
        seconds, results = race(rivals)
    peers = [each for name, each in seconds.items() if name != "streammon"]
    return {
        "samples": _LENGTH,
        "surrogates": _COUNT,
        "iterations": _ITERATIONS,
        "seconds": seconds,
        "spectrum_error": {name: _spectrum_error(x, np.array(rows)) for name, rows in results.items()},
        "speedup": min(peers) / seconds["streammon"] if peers else None,
    }


def words(report: dict[str, Any]) -> str:
    lines = [
        f"{report['surrogates']} iAAFT surrogates of {report['samples']} samples, "
        f"{report['iterations']} iterations:"
    ]
    for name, seconds in report["seconds"].items():
        lines.append(f"{time_line(name, seconds)}; spectrum {report['spectrum_error'][name]:.2%} off")
    if report["speedup"] is None:
        return "\n".join(
            [*lines, "  to compare with pyunicorn and NeuroKit, in a clone: pip install '.[bench]'"]
        )
    return "\n".join([*lines, f"  {report['speedup']:.1f} times faster than the quicker peer"])


def _spectrum_error(x: Floats, surrogates: Floats) -> float:
    wanted = np.abs(np.fft.rfft(x))
    errors = np.linalg.norm(np.abs(np.fft.rfft(surrogates)) - wanted, axis=1)
    return float(errors.mean() / np.linalg.norm(wanted))
