"""Every test and measure on one stretch."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy import signal

from streammon import measures, nonlinearity
from streammon.core.arrays import Floats
from streammon.core.errors import InputError
from streammon.nonlinearity import asymmetry, band_phase, smoothness
from streammon.nonlinearity.dvv import DvvTest, shortest_for_dvv
from streammon.nonlinearity.stationarity import BIN_LENGTH
from streammon.nonlinearity.straightening import straightened
from streammon.nonlinearity.suite import Suite, run_suite
from streammon.nonlinearity.thinning import autocorrelation, thinning_stride
from streammon.offline.characterization.stretch import ChosenStretch

DIMENSIONS = range(2, 21)
_SHORTEST_SEGMENT, _MOST_SEGMENTS = 150, 32
_LARGE_SWING = 1.5
_GROSSLY_OVERSAMPLED, _FEWEST_THINNED, _LONGEST_STRIDE = 0.98, 500, 8
_REPEATS = 0.998


@dataclass(frozen=True)
class Choices:
    dimension: int | None
    delay: int | None
    surrogates: int
    seed: int


@dataclass(frozen=True, eq=False)
class Characterisation:
    stretch: ChosenStretch
    choices: Choices
    delay: int
    stride: int  # of the samples that all tests but smoothness see
    periodic: bool
    dvv_dimension: int
    smoothness_dimension: int
    suite: Suite
    surrogate: Floats  # of the whole stretch
    smoothness: smoothness.SmoothnessTest
    band_phase: band_phase.BandPhaseTest
    stationary: list[slice]
    unsteady: bool
    dimension_delay: int
    dimensions: Floats  # the series, then a surrogate; by DIMENSIONS
    ar_distances: Floats

    @property
    def dvv(self) -> DvvTest:
        return cast(DvvTest, self.suite.tests["dvv"])

    @property
    def slope(self) -> asymmetry.SlopeTest:
        return cast(asymmetry.SlopeTest, self.suite.tests["slope"])


def check_choices(stretch: ChosenStretch, choices: Choices) -> None:
    """Before any work, so that a mistake shows at once."""
    dimension, delay = choices.dimension or 2, choices.delay or 1
    needed = max(
        shortest_for_dvv(dimension),
        smoothness.shortest_for_smoothness(max(dimension, 2), delay),
        asymmetry.shortest_at_delay(delay),
    )
    if len(stretch.samples) < needed:
        raise InputError(
            f"the series has {len(stretch.samples)} samples; in {dimension} dimensions "
            f"at delay {delay} the tests need at least {needed}"
        )


def characterise(
    stretch: ChosenStretch, choices: Choices, advance: Callable[[float], None]
) -> Characterisation:
    """`advance` gets the share of the work that each step has done."""
    x, count, random = stretch.samples, choices.surrogates, np.random.default_rng(choices.seed)
    delay = choices.delay or _fitting_delay(x, choices.dimension or 2)
    unfolded = max(choices.dimension or nonlinearity.false_neighbours_dimension(x, delay), 2)
    stride = _stride(x, choices)
    thinned = x[::stride]
    dvv_dimension = choices.dimension or nonlinearity.dvv_dimension(thinned)
    advance(0.1)
    suite = run_suite(
        thinned, dvv_dimension, max(delay // stride, 1), count, random, lambda share: advance(0.45 * share)
    )
    surrogate = nonlinearity.iaaft(x, 1, random)[0]
    sweep = band_phase.sweep(straightened(thinned), count, random, advance=lambda: advance(0.045))
    dimension_delay = min(delay, len(x) // 3 // DIMENSIONS[-1])
    segments = min(len(x) // _SHORTEST_SEGMENT, _MOST_SEGMENTS)
    return Characterisation(
        stretch=stretch,
        choices=choices,
        delay=delay,
        stride=stride,
        periodic=_is_periodic(x),
        dvv_dimension=dvv_dimension,
        smoothness_dimension=unfolded,
        suite=suite,
        surrogate=surrogate,
        smoothness=smoothness.compare_smoothness(x, unfolded, delay, count, random),
        band_phase=sweep,
        stationary=nonlinearity.stationary_segments(x, min(BIN_LENGTH, len(x) // 4)),
        unsteady=(swing := suite.ensemble.rank(_swing, "upper")).rejected and swing.statistic > _LARGE_SWING,
        dimension_delay=dimension_delay,
        dimensions=np.array(
            [measures.correlation_dimension(row, DIMENSIONS, dimension_delay) for row in (x, surrogate)]
        ),
        ar_distances=measures.ar_distances(np.array_split(x, segments)),
    )


def _stride(x: Floats, choices: Choices) -> int:
    """A given delay counts the series' own samples, so then none are left out."""
    if choices.delay or autocorrelation(x, 1) <= _GROSSLY_OVERSAMPLED:
        return 1
    stride = thinning_stride(x, min(len(x) // _FEWEST_THINNED, _LONGEST_STRIDE))
    return stride if np.ptp(x[::stride]) else 1


def _is_periodic(x: Floats) -> bool:
    """Does the first half come again, after having been unlike itself?"""
    x, half = x - x.mean(), len(x) // 2
    energies = signal.correlate(x * x, np.ones(half), "valid")
    likeness = 2 * signal.correlate(x, x[:half], "valid") / np.maximum(energies + energies[0], 1e-300)
    return bool(np.any(likeness[np.minimum.accumulate(likeness) < 0.5] > _REPEATS))


def _swing(x: Floats) -> float:
    """How many times larger the steps are in the liveliest eighth than in the calmest."""
    sizes = [part.std() for part in np.array_split(np.diff(x), 8)]
    return float(max(sizes) / max(min(sizes), 1e-9))


def _fitting_delay(x: Floats, dimension: int) -> int:
    delay = nonlinearity.mutual_information_delay(x)
    while delay > 1 and smoothness.shortest_for_smoothness(dimension, delay) > len(x):
        delay -= 1
    return delay
