"""Compiling the kernels ahead of the first sample. Real pipelines compile exactly what a stream will call."""

from functools import cache

import numpy as np

from streammon.core.arrays import Samples
from streammon.core.channels import make_layout
from streammon.detectors.dynamics.surrogate_tests import run_surrogate_tests
from streammon.detectors.settings import EXTRA_MEASURES, AnalysisSettings, MeasureSettings, SurrogateSettings
from streammon.detectors.signals.faults import find_faults
from streammon.measures.segmentation.series import change_points
from streammon.pipeline.pipeline import Pipeline

_LAYOUT = make_layout(256, ["a", "b", "c"], ["eeg", "ecg", "other"])


def load_kernels(all_kernels: bool) -> bool:
    """Return whether all are loaded. If the cache is cold, only the alarms' are, unless all are asked for."""
    compile_alarm_kernels()
    if all_kernels or not find_faults.stats.cache_misses:  # type: ignore[attr-defined]
        compile_kernels()
    return bool(compile_kernels.cache_info().currsize)


@cache
def compile_alarm_kernels() -> None:
    """The few that the seizure and cardiac alarms need."""
    samples = _noise(5)
    samples[1000] = np.nan
    Pipeline("warm-up", _LAYOUT, AnalysisSettings(), only_alarms=True).feed(samples)


@cache
def compile_kernels() -> None:
    compile_alarm_kernels()
    settings = AnalysisSettings(surrogates=SurrogateSettings(period_s=75))
    pipeline, samples = Pipeline("warm-up", _LAYOUT, settings), _noise(62)
    pipeline.feed(samples[: 16 * 256])
    jobs = pipeline.feed(samples[16 * 256 :], shed=True).surrogate_jobs  # past the learning
    run_surrogate_tests(jobs[0], surrogates=2)
    chosen = MeasureSettings(window_s=1, rate_hz=128, extra=EXTRA_MEASURES)
    Pipeline("warm-up", _LAYOUT, AnalysisSettings(measures=chosen)).feed(samples[:512])
    noise = samples[:1200, 0]
    change_points(np.append(noise[:600], np.convolve(noise[600:], np.ones(4))))


def _noise(seconds: int) -> Samples:
    return np.random.default_rng(0).standard_normal((seconds * 256, 3), np.float32)
