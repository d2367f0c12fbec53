"""The four periodic surrogate tests on one specimen. It is a pure function, so it can run anywhere."""

import numpy as np

from streammon.detection.findings import Examination, Finding
from streammon.nonlinearity.asymmetry import compare_slopes
from streammon.nonlinearity.band_phase import sweep
from streammon.nonlinearity.dvv import compare_variances
from streammon.nonlinearity.embedding import mutual_information_delay
from streammon.nonlinearity.ensemble import make_ensemble
from streammon.nonlinearity.ranking import RankTest
from streammon.nonlinearity.smoothness import compare_smoothness
from streammon.nonlinearity.straightening import straightened
from streammon.nonlinearity.thinning import thinning_stride
from streammon.pipeline.specimens import LENGTH, Specimen

# Fixed, so that the verdicts of a day can be compared, and no choice made on the series favours it.
_DVV_DIMENSION, _SMOOTHNESS_DIMENSION = 4, 7
_LONGEST_DELAY = 32
# Later rounds move the spectrum too little to change a test's false-alarm rate.
_ITERATIONS = 20


def examine(specimen: Specimen, surrogates: int) -> Examination:
    when = specimen.channel, specimen.start_s, specimen.time_s
    if specimen.fault:
        return Examination(*when, {}, specimen.fault)
    latest, longest = specimen.samples[-LENGTH:], len(specimen.samples) // LENGTH
    stride = thinning_stride(specimen.samples, longest) if np.ptp(latest) else 1
    thinned = specimen.samples[::-stride][:LENGTH][::-1].copy()
    if not np.ptp(thinned):
        return Examination(*when, {}, "flat")
    start_s = round(specimen.time_s - (specimen.time_s - specimen.start_s) * stride / longest, 6)
    random = np.random.default_rng(0)
    straight = straightened(thinned)
    ensemble = make_ensemble(straight, surrogates, random, _ITERATIONS)
    dvv, slope = compare_variances(ensemble, _DVV_DIMENSION), compare_slopes(ensemble)
    band = sweep(straight, surrogates, random, _ITERATIONS)
    findings = {"dvv": _finding(dvv.rmse, dvv)}
    if specimen.is_flow:
        delay = mutual_information_delay(latest, _LONGEST_DELAY)
        smooth = compare_smoothness(latest, _SMOOTHNESS_DIMENSION, delay, surrogates, random, _ITERATIONS)
        findings["smoothness"] = Finding(smooth.ratio, smooth.p_value, smooth.deviation, smooth.verdict)
    findings |= {
        "band_phase": Finding(band.information[0].statistic, band.p_value, band.deviation, band.verdict),
        "slope": _finding(slope.slope, slope),
    }
    return Examination(specimen.channel, start_s, specimen.time_s, findings)


def _finding(statistic: float, test: RankTest) -> Finding:
    return Finding(statistic, test.p_value, test.deviation, "nonlinear" if test.rejected else "linear")
