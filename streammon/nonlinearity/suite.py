"""The five rank tests on one ensemble, and whether each rejection survives a control."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from streammon.core.arrays import Floats
from streammon.nonlinearity.asymmetry import compare_c3, compare_reversal, compare_slopes
from streammon.nonlinearity.checks import Seed
from streammon.nonlinearity.dvv import compare_variances
from streammon.nonlinearity.ensemble import Ensemble, make_control_ensemble, make_ensemble
from streammon.nonlinearity.ranking import RankTest
from streammon.nonlinearity.volterra import compare_gains

# The fewest that let a test on both tails reach 5%.
_CONTROLS = 39


class Suite(NamedTuple):
    ensemble: Ensemble
    tests: dict[str, RankTest]
    controls: dict[str, RankTest]  # of the tests that rejected

    def verdict(self, name: str) -> str:
        if name not in self.controls:
            return "linear"
        return "nonlinear" if self.controls[name].rejected else "inconclusive"


def run_suite(
    series: Floats, dimension: int, delay: int, surrogates: int, seed: Seed, advance: Callable[[float], None]
) -> Suite:
    """`advance` gets the share of the work that each step has done."""
    random, count = np.random.default_rng(seed), min(surrogates, _CONTROLS)
    step = partial(advance, 1 / (surrogates + count + 2))
    comparisons: dict[str, Callable[[Ensemble], RankTest]] = {
        "dvv": partial(compare_variances, dimension=dimension, advance=step),
        "c3": partial(compare_c3, delay=delay),
        "reversal": partial(compare_reversal, delay=delay),
        "volterra": compare_gains,
        "slope": compare_slopes,
    }
    ensemble = make_ensemble(series, surrogates, random)
    tests = {name: compare(ensemble) for name, compare in comparisons.items()}
    rejected = [name for name, test in tests.items() if test.rejected]
    if not rejected:
        return Suite(ensemble, tests, {})
    control = make_control_ensemble(series, count, random)
    return Suite(ensemble, tests, {name: comparisons[name](control) for name in rejected})
