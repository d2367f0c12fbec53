"""The four periodic surrogate tests on one specimen. It is a pure function, so it can run anywhere."""

import numpy as np

from streammon.arrays import Floats
from streammon.detection.findings import Examination, Finding
from streammon.nonlinearity.asymmetry import compare_slopes
from streammon.nonlinearity.band_phase import sweep
from streammon.nonlinearity.dvv import compare_variances
from streammon.nonlinearity.embedding import mutual_information_delay
from streammon.nonlinearity.ensemble import make_ensemble
from streammon.nonlinearity.ranking import RankTest
from streammon.nonlinearity.scaling import standardised
from streammon.nonlinearity.smoothness import compare_smoothness
from streammon.nonlinearity.straightening import straightened
from streammon.pipeline.specimens import LENGTH, Specimen

# Fixed, so that the verdicts of a day can be compared, and no choice made on the series favours it.
_DVV_DIMENSION, _SMOOTHNESS_DIMENSION = 4, 7
_LONGEST_DELAY = 32
# Later rounds move the spectrum too little to change a test's false-alarm rate.
_ITERATIONS = 20
_OVERSAMPLED = 0.9


def examine(specimen: Specimen, surrogates: int) -> Examination:
    when = specimen.channel, specimen.start_s, specimen.time_s
    if specimen.fault:
        return Examination(*when, {}, specimen.fault)
    latest, thinned = specimen.samples[-LENGTH:], _thinned(specimen.samples)
    if not (np.ptp(latest) and np.ptp(thinned)):
        return Examination(*when, {}, "flat")
    random = np.random.default_rng(0)
    straight = straightened(thinned)
    ensemble = make_ensemble(straight, surrogates, random, _ITERATIONS)
    dvv, slope = compare_variances(ensemble, _DVV_DIMENSION), compare_slopes(ensemble)
    band = sweep(straight, surrogates, random, _ITERATIONS)
    delay = mutual_information_delay(latest, _LONGEST_DELAY)
    smooth = compare_smoothness(latest, _SMOOTHNESS_DIMENSION, delay, surrogates, random, _ITERATIONS)
    findings = {
        "dvv": _finding(dvv.rmse, dvv),
        "smoothness": Finding(smooth.ratio, smooth.p_value, smooth.deviation, smooth.verdict),
        "band_phase": Finding(band.information[0].statistic, band.p_value, band.deviation, band.verdict),
        "slope": _finding(slope.slope, slope),
    }
    return Examination(*when, findings)


def _finding(statistic: float, test: RankTest) -> Finding:
    return Finding(statistic, test.p_value, test.deviation, "nonlinear" if test.rejected else "linear")


def _thinned(samples: Floats) -> Floats:
    """Leave samples out where neighbours are nearly equal: so small a step always looks linear."""
    if not np.ptp(samples):
        return samples
    x, strides = standardised(samples), range(1, len(samples) // LENGTH + 1)
    stride = next((k for k in strides if np.mean(x[k:] * x[:-k]) <= _OVERSAMPLED), strides[-1])
    return samples[::-stride][:LENGTH][::-1].copy()
