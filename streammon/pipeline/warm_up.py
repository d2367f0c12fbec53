"""Compiling the kernels ahead of the first sample."""

import numpy as np

from streammon.channels import make_layout
from streammon.dynamics.surrogate_tests import run_surrogate_tests
from streammon.pipeline.pipeline import Pipeline
from streammon.settings import AnalysisSettings, SurrogateSettings


def compile_kernels() -> None:
    """Drive a real pipeline, which compiles exactly what a stream will call."""
    layout = make_layout(256, ["a", "b", "c"], ["eeg", "ecg", "other"])
    noise = np.random.default_rng(0).standard_normal((16 * 256, 3), np.float32)
    settings = AnalysisSettings(surrogates=SurrogateSettings(period_s=75))
    jobs = Pipeline("warm-up", layout, settings).feed(noise).surrogate_jobs
    run_surrogate_tests(jobs[0], surrogates=2)
