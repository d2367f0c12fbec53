"""What the periodic surrogate tests say about one channel at one time."""

from typing import NamedTuple

from streammon.detectors.dynamics.surrogate_jobs import NO_REGIME

TESTS = ("dvv", "smoothness", "band_phase", "slope")


class Finding(NamedTuple):
    statistic: float
    p_value: float
    deviation: float  # from the surrogates, in their standard deviations, towards rejection
    verdict: str


class SurrogateResult(NamedTuple):
    channel: str
    start_s: float
    time_s: float  # the window's end
    findings: dict[str, Finding]  # by test; empty if the window has a fault
    fault: str = ""
    regime: int = NO_REGIME
