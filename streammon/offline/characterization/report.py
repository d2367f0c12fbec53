"""A characterisation as plain data, with each verdict in words. The table and the JSON both show this."""

from typing import Any

import numpy as np

from streammon import measures
from streammon.nonlinearity.ranking import RankTest
from streammon.nonlinearity.suite import Suite
from streammon.offline.characterization.battery import DIMENSIONS, Characterisation

# Test, and what a rejection means.
_RANK_TESTS = {
    "dvv": "Its predictability is not that of linear noise.",
    "c3": "Triples of its values are related.",
    "reversal": "It would look different played backwards.",
    "volterra": "Products of past values help to predict it.",
    "slope": "Rises and falls are unequal in number.",
}
_SMOOTHNESS = {
    "deterministic": "Smoother than noise with this spectrum.",
    "stochastic": "Not far smoother than noise; nor is any map or coarse sampling.",
    "inconclusive": "Smooth, but so is noise with this spectrum.",
}
_BAND_PHASE = {
    "linear": "Like linear noise at nearly all cut-offs.",
    "nonstationary": "It differs only by changing over time.",
    "nonlinear": "Slow drift does not explain it.",
    "inconclusive": "The cut-offs disagree, or their surrogates are poor.",
}
_CONCLUSIONS = {
    "deterministic": "The trajectory is smooth as no linear noise is.",
    "nonlinear": "It is not linear noise, and slow drift does not explain the difference.",
    "nonstationary": "It is not steady linear noise, but change over time may explain that.",
    "nonlinear or nonstationary": "It is not steady linear noise, but may only be changing.",
    "inconclusive": "The tests cannot tell it from linear noise, nor compare it fairly.",
    "linear": "No clear difference from linear noise.",
}
# One of five tests rejects by chance in a fifth of all linear series.
_CLEAR_DEVIATION, _CLEAR_REJECTIONS = 5.0, 3


def describe(result: Characterisation) -> dict[str, Any]:
    stretch, smooth, sweep = result.stretch, result.smoothness, result.band_phase
    tests = {name: _controlled(result.suite, name) for name in _RANK_TESTS}
    tests["dvv"] |= {"mse": result.dvv.mse, "rmse": result.dvv.rmse}
    tests["slope"] |= {"statistic": result.slope.slope, "walk_correlation": result.slope.correlation}
    tests["smoothness"] = _numbers(smooth) | {
        "statistic": smooth.ratio,
        "ctm": smooth.ctm,
        "ratio": smooth.ratio,
        "control_ratio": smooth.control_ratio,
        "entropy": smooth.entropy,
        "verdict": smooth.verdict,
        "words": _SMOOTHNESS[smooth.verdict],
    }
    tests["band_phase"] = {
        "statistic": sweep.information[0].statistic,
        "p_value": sweep.p_value,
        "deviation": sweep.deviation,
        "cutoffs": sweep.cutoffs.tolist(),
        "ranks": sweep.ranks.tolist(),
        "sound": sweep.sound.tolist(),
        "rejected": sweep.rejected.tolist(),
        "verdict": sweep.verdict,
        "words": _BAND_PHASE[sweep.verdict],
    }
    for name in (*_RANK_TESTS, "band_phase") if result.periodic else ():
        tests[name] |= {
            "verdict": "inconclusive",
            "words": "A series that repeats itself cannot be compared.",
        }
    verdict, words = _overall(tests)
    return {
        "channel": stretch.channel,
        "start": stretch.start,
        "end": stretch.end,
        "unit": stretch.unit,
        "samples": len(stretch.samples),
        "filtered": stretch.filtered,
        "parameters": {
            "delay": result.delay,
            "dvv_dimension": result.dvv_dimension,
            "smoothness_dimension": result.smoothness_dimension,
            "surrogates": result.choices.surrogates,
            "seed": result.choices.seed,
            "stride": result.stride,
        },
        "tests": tests,
        "stationary_segments": [
            [stretch.position(s.start), stretch.position(s.stop)] for s in result.stationary
        ],
        "measures": {
            "incremental_slope": measures.incremental_slope(stretch.samples),
            "spectral_entropy": measures.spectral_entropy(stretch.samples),
            "wavelet_entropy": measures.wavelet_entropy(stretch.samples),
            "correlation_dimensions": dict(zip(DIMENSIONS, result.dimensions[0].tolist(), strict=True)),
            "largest_ar_distance": float(np.nanmax(result.ar_distances, initial=0)),
        },
        "periodic": result.periodic,
        "unsteady": result.unsteady,
        "verdict": verdict,
        "words": words,
    }


def _controlled(suite: Suite, name: str) -> dict[str, Any]:
    verdict, control = suite.verdict(name), suite.controls.get(name)
    words = {"linear": "Like linear noise.", "inconclusive": "Rejected, but not in the control for skew."}
    return _numbers(suite.tests[name]) | {
        "control_p_value": control and control.p_value,
        "held_deviation": min(suite.tests[name].deviation, control.deviation if control else np.inf),
        "verdict": verdict,
        "words": words.get(verdict, _RANK_TESTS[name]),
    }


def _numbers(test: RankTest) -> dict[str, Any]:
    return {
        "statistic": test.statistic,
        "rank": test.rank,
        "p_value": test.p_value,
        "deviation": test.deviation,
    }


def _overall(tests: dict[str, Any]) -> tuple[str, str]:
    """The verdict and its grounds, from nothing but the table."""
    if tests["smoothness"]["verdict"] == "deterministic":
        return "deterministic", _CONCLUSIONS["deterministic"]
    sweep = tests["band_phase"]["verdict"]
    sizes = [tests[name]["held_deviation"] for name in _RANK_TESTS if tests[name]["verdict"] == "nonlinear"]
    others = f"{len(sizes)} of the first five tests reject{'s' * (len(sizes) == 1)}"
    others += f", by up to {max(sizes):.1f} SD" if sizes else ""
    is_clear = len(sizes) >= _CLEAR_REJECTIONS or max(sizes, default=0) >= _CLEAR_DEVIATION
    if sweep == "nonlinear" or (sweep == "nonstationary" and not is_clear):
        return sweep, f"{_CONCLUSIONS[sweep]} The band-phase sweep says so, and {others}."
    if is_clear:
        return "nonlinear or nonstationary", f"{_CONCLUSIONS['nonlinear or nonstationary']} {others}."
    if sizes:
        return "inconclusive", f"{others}, which can be chance."
    return sweep, _CONCLUSIONS[sweep]
