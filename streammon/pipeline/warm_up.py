"""Compiling the kernels ahead of the first sample."""

import numpy as np

from streammon.channels import make_layout
from streammon.pipeline.examination import examine
from streammon.pipeline.settings import AnalysisSettings, SurrogateSettings
from streammon.pipeline.stream import Pipeline


def compile_kernels() -> None:
    """Drive a real pipeline, which compiles exactly what a stream will call."""
    layout = make_layout(256, ["a", "b", "c"], ["eeg", "ecg", "other"])
    noise = np.random.default_rng(0).standard_normal((16 * 256, 3), np.float32)
    settings = AnalysisSettings(surrogates=SurrogateSettings(period_s=75))
    specimens = Pipeline("warm-up", layout, settings).feed(noise).specimens
    examine(specimens[0], surrogates=2)
