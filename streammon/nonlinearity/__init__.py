"""Surrogate tests: is a series nonlinear, deterministic, or only changing?

A series that is too short, constant or has gaps is a ValueError that says what the test needs.
"""

from streammon.nonlinearity.asymmetry import c3_test, reversal_test, slope_test
from streammon.nonlinearity.band_phase import band_phase_test
from streammon.nonlinearity.dvv import dvv_dimension, dvv_test
from streammon.nonlinearity.embedding import (
    false_neighbours,
    false_neighbours_dimension,
    mutual_information_delay,
)
from streammon.nonlinearity.ends import match_ends
from streammon.nonlinearity.smoothness import smoothness_test
from streammon.nonlinearity.stationarity import stationary_segments
from streammon.nonlinearity.surrogates import band_phase_surrogates, iaaft, phase_randomised
from streammon.nonlinearity.volterra import volterra_test

__all__ = [
    "band_phase_surrogates",
    "band_phase_test",
    "c3_test",
    "dvv_dimension",
    "dvv_test",
    "false_neighbours",
    "false_neighbours_dimension",
    "iaaft",
    "match_ends",
    "mutual_information_delay",
    "phase_randomised",
    "reversal_test",
    "slope_test",
    "smoothness_test",
    "stationary_segments",
    "volterra_test",
]
