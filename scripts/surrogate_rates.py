"""How often the surrogate tests reject linear and faintly nonlinear series, and raise `nature_change`.

Usage: python scripts/surrogate_rates.py [FOLDER...]
Each folder holds EDF recordings, on which the alerts are counted too.
"""

import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from streammon import nonlinearity
from streammon.core.arrays import Floats
from streammon.core.processes import process_pool
from streammon.detectors.dynamics.surrogate_jobs import Schedule, SurrogateJob
from streammon.detectors.dynamics.surrogate_tester import SurrogateTester
from streammon.detectors.settings import AnalysisSettings, SurrogateSettings
from streammon.nonlinearity.scaling import standardised
from streammon.nonlinearity.suite import run_suite
from streammon.pipeline.pipeline import Pipeline
from streammon.recordings.recording import open_recording
from streammon.research.papers.paper_table import PaperTable
from streammon.research.simulation.systems import GAUTAMA_AR, ar_noise, henon, low_passed_noise

SERIES, LENGTH, SURROGATES = 500, 1_000, 39
DAYS, RATE = 4, 256
FAMILIES: dict[str, Callable[[int, int], Floats]] = {
    "AR(4)": lambda length, seed: ar_noise(length, GAUTAMA_AR, seed),
    "AR(1), 0.95": lambda length, seed: ar_noise(length, (0.95,), seed),
    "exp of AR(4)": lambda length, seed: np.exp(standardised(ar_noise(length, GAUTAMA_AR, seed))),
    "cube of AR(1), 0.9": lambda length, seed: ar_noise(length, (0.9,), seed) ** 3,
    "Low-passed, 5 Hz of 256": lambda length, seed: low_passed_noise(length, 5 / RATE, seed),
}


def noisy_henon(noise: float, length: int, seed: int) -> Floats:
    random = np.random.default_rng(seed)
    start = random.integers(len(_HENON) - length)
    return _HENON[start : start + length] + noise * random.normal(size=length)


_HENON = standardised(henon(200_000))
NONLINEAR = {f"Hénon under noise of {noise:g} SD": partial(noisy_henon, noise) for noise in (1.0, 1.5)}


def rejections(family: str, seed: int) -> list[bool]:
    x, random = FAMILIES[family](LENGTH, seed), np.random.default_rng([seed, 1])
    suite = run_suite(x, 4, 1, SURROGATES, random, lambda _share: None)
    return [
        *(test.rejected for test in suite.tests.values()),
        *(suite.verdict(name) == "nonlinear" for name in suite.tests),
        nonlinearity.band_phase_test(x, 19, random).verdict == "nonlinear",
        nonlinearity.smoothness_test(x, 7, 15, 19, random).verdict == "deterministic",
    ]


def day_of_specimens(family: str, day: int) -> Iterator[SurrogateJob]:
    schedule = Schedule(1, 1, SurrogateSettings().period_s)
    length = schedule.length(RATE)
    for time_s in range(1, 86_401):
        for _, routine in schedule.due(time_s):
            samples = (FAMILIES | NONLINEAR)[family](length, day * 86_400 + time_s)
            yield SurrogateJob("x", time_s - length / RATE, time_s, samples, "", routine, 0.0, None)


def follow(surrogate_jobs: Iterable[SurrogateJob]) -> Floats:
    """Alerts, surrogate_results, and the rejections by DVV, the slope, the sweep and smoothness."""
    tester, alerts, counts = SurrogateTester("x", SurrogateSettings()), set[str](), np.zeros(5)
    for job in surrogate_jobs:
        surrogate_result, changes = tester.test_now(job)
        alerts.update(alert.id for alert in changes)
        if surrogate_result and surrogate_result.findings:
            verdicts = (
                surrogate_result.findings[test].verdict
                for test in ("dvv", "slope", "band_phase", "smoothness")
            )
            counts += [1, *(verdict in ("nonlinear", "deterministic") for verdict in verdicts)]
    return np.array([len(alerts), *counts])


def simulated_day(family: str, day: int) -> Floats:
    return follow(day_of_specimens(family, day))


def recorded(path: Path) -> Floats:
    recording = open_recording(path)
    pipeline = Pipeline(recording.name, recording.layout, AnalysisSettings())
    surrogate_jobs = (
        s for block in recording.blocks(4096) for s in pipeline.feed(block, shed=True).surrogate_jobs
    )
    return np.array([recording.duration_s / 3600, *follow(surrogate_jobs)])


def library_rows(pool: ProcessPoolExecutor) -> Iterator[list[str]]:
    for family in FAMILIES:
        rates = np.mean(list(pool.map(partial(rejections, family), range(SERIES))), axis=0)
        both = (
            f"{100 * plain:.1f} ({100 * kept:.1f})"
            for plain, kept in zip(rates[:5], rates[5:10], strict=True)
        )
        yield [family, *both, *(f"{100 * rate:.1f}" for rate in rates[10:])]


def live_rows(pool: ProcessPoolExecutor, folders: list[Path]) -> Iterator[list[str]]:
    def row(name: str, hours: float, alerts: float, tested: float, *rejected: float) -> list[str]:
        return [
            name,
            f"{hours:.0f}",
            f"{tested:.0f}",
            *(f"{k / tested:.1%}" for k in rejected),
            f"{alerts:.0f}",
        ]

    for family in FAMILIES:
        yield row(
            family, 24 * DAYS, *np.sum(list(pool.map(partial(simulated_day, family), range(DAYS))), axis=0)
        )
    for family in NONLINEAR:
        yield row(family, 24, *simulated_day(family, 0))
    for folder in folders:
        yield row(folder.name, *np.sum(list(pool.map(recorded, sorted(folder.glob("*.edf")))), axis=0))


if __name__ == "__main__":
    with process_pool() as workers:
        for table in (
            PaperTable(
                f"Rejections among {SERIES} linear series, in percent (and after the control)",
                ("Series", "DVV", "C3", "Reversal", "Volterra", "Slope", "Band-phase", "Smoothness"),
                library_rows(workers),
            ),
            PaperTable(
                "The monitor's tests",
                ("Signal", "Hours", "Tests", "DVV", "Slope", "Band-phase", "Smoothness", "Alerts"),
                live_rows(workers, [Path(name) for name in sys.argv[1:]]),
            ),
        ):
            for line in table.markdown():
                print(line, flush=True)
