"""The four periodic surrogate tests on one job. It is a pure function, so it can run anywhere."""

import numpy as np

from streammon.detectors.dynamics.surrogate_jobs import LENGTH, SurrogateJob
from streammon.detectors.dynamics.surrogate_results import Finding, SurrogateResult
from streammon.measures.slope import imbalance, rises_and_falls
from streammon.nonlinearity.band_phase import sweep
from streammon.nonlinearity.dvv import compare_variances_in_stages
from streammon.nonlinearity.embedding import mutual_information_delay
from streammon.nonlinearity.ensemble import GrowingEnsemble
from streammon.nonlinearity.ranking import RankTest
from streammon.nonlinearity.smoothness import compare_smoothness
from streammon.nonlinearity.stages import is_settled, stages
from streammon.nonlinearity.straightening import straightened
from streammon.nonlinearity.thinning import thinning_stride

# Fixed like DVV's, so that a day's verdicts can be compared, and no choice made on the series favours it.
_SMOOTHNESS_DIMENSION = 7
_LONGEST_DELAY = 32
# Later rounds move the spectrum too little to change a test's false-alarm rate.
_ITERATIONS = 20


def run_surrogate_tests(job: SurrogateJob, surrogates: int) -> SurrogateResult:
    """Each test draws up to so many `surrogates`, and stops once it can no longer reject."""
    when = job.channel, job.start_s, job.time_s
    if job.fault:
        return SurrogateResult(*when, {}, job.fault, job.regime)
    latest, longest = job.samples[-LENGTH:], len(job.samples) // LENGTH
    stride = thinning_stride(job.samples, longest) if np.ptp(latest) else 1
    thinned = job.samples[::-stride][:LENGTH][::-1].copy()
    if not np.ptp(thinned):
        return SurrogateResult(*when, {}, "flat", job.regime)
    start_s = round(job.time_s - (job.time_s - job.start_s) * stride / longest, 6)
    # With one seed for every window, the false-rejection rate would be that draw's, not 5%.
    random = np.random.default_rng(round(job.time_s))
    straight = straightened(thinned)
    ensemble = GrowingEnsemble(straight, random, _ITERATIONS, coarse=True)
    dvv = compare_variances_in_stages(ensemble, surrogates)
    for count in stages(surrogates):
        slopes = np.nan_to_num(imbalance(rises_and_falls(ensemble.first(count).rows)))
        if is_settled(slope := RankTest(abs(float(slopes[0])), np.abs(slopes[1:]), "upper"), surrogates):
            break
    band = sweep(straight, surrogates, random, _ITERATIONS, stops_early=True)
    findings = {"dvv": _finding(dvv.rmse, dvv)}
    if job.is_flow:
        delay = mutual_information_delay(latest, _LONGEST_DELAY)
        smooth = compare_smoothness(
            latest, _SMOOTHNESS_DIMENSION, delay, surrogates, random, _ITERATIONS, stops_early=True
        )
        findings["smoothness"] = Finding(smooth.ratio, smooth.p_value, smooth.deviation, smooth.verdict)
    findings |= {
        "band_phase": Finding(band.information[0].statistic, band.p_value, band.deviation, band.verdict),
        "slope": _finding(float(slopes[0]), slope),
    }
    return SurrogateResult(job.channel, start_s, job.time_s, findings, regime=job.regime)


def _finding(statistic: float, test: RankTest) -> Finding:
    return Finding(statistic, test.p_value, test.deviation, "nonlinear" if test.rejected else "linear")
