"""Compiling the kernels ahead of the first sample. Real pipelines compile exactly what a stream will call."""

import numpy as np

from streammon.arrays import Samples
from streammon.channels import make_layout
from streammon.dynamics.surrogate_tests import run_surrogate_tests
from streammon.pipeline.pipeline import Pipeline
from streammon.settings import AnalysisSettings, SurrogateSettings
from streammon.signals.faults import find_faults

_LAYOUT = make_layout(256, ["a", "b", "c"], ["eeg", "ecg", "other"])


def compile_alarm_kernels() -> bool:
    """The few that the seizure and cardiac alarms need. Return whether they were not in the cache."""
    samples = _noise(5)
    samples[1100] = np.nan
    Pipeline("warm-up", _LAYOUT, AnalysisSettings(), only_alarms=True).feed(samples)
    return bool(find_faults.stats.cache_misses)  # type: ignore[attr-defined]


def compile_kernels() -> None:
    compile_alarm_kernels()
    settings = AnalysisSettings(surrogates=SurrogateSettings(period_s=75))
    pipeline, samples = Pipeline("warm-up", _LAYOUT, settings), _noise(62)
    jobs = pipeline.feed(samples[: 16 * 256]).surrogate_jobs
    pipeline.feed(samples[16 * 256 :], shed=True)  # past the learning
    run_surrogate_tests(jobs[0], surrogates=2)


def _noise(seconds: int) -> Samples:
    return np.random.default_rng(0).standard_normal((seconds * 256, 3), np.float32)
