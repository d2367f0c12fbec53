"""Compiling the kernels ahead of the first sample. Real pipelines compile exactly what a stream will call."""

import numpy as np

from streammon.core.arrays import Samples
from streammon.core.channels import make_layout
from streammon.detectors.dynamics.surrogate_tests import run_surrogate_tests
from streammon.detectors.eeg.features import FeatureMeter
from streammon.detectors.settings import AnalysisSettings, SurrogateSettings
from streammon.detectors.signals.artefacts import ArtefactFinder
from streammon.detectors.signals.faults import find_faults
from streammon.detectors.signals.spectra import SpectrumMeter
from streammon.pipeline.pipeline import Pipeline

_LAYOUT = make_layout(256, ["a", "b", "c"], ["eeg", "ecg", "other"])


def load_compiler() -> None:
    """The first kernel to run does that, cached or not. A fork need not do it again."""
    find_faults(np.zeros((1, 8)), np.zeros((1, 8)), 8, 1.0)


def cache_folder() -> str | None:
    """Of some of the kernels; None if nothing can be kept."""
    return find_faults.stats.cache_path  # type: ignore[attr-defined, no-any-return]


def must_compile() -> bool:
    """Whether the cache lacks the kernels, to judge by a small one."""
    load_compiler()
    return bool(find_faults.stats.cache_misses)  # type: ignore[attr-defined]


def compile_last_alarm_kernels() -> None:
    """They come last in `compile_alarm_kernels`, so a second process that begins here shares its work."""
    windows, every = np.ones((1, 1024)), np.ones(1, np.bool_)
    FeatureMeter(256).measure(windows)
    ArtefactFinder(256, 1024, every, [""], ()).find(
        windows, windows, SpectrumMeter(256).power(windows), every
    )


def compile_alarm_kernels() -> None:
    """The few that the seizure and cardiac alarms need."""
    samples = _noise(5)
    samples[1000] = np.nan
    Pipeline("warm-up", _LAYOUT, AnalysisSettings(), only_alarms=True).feed(samples)


def compile_kernels() -> None:
    compile_alarm_kernels()
    settings = AnalysisSettings(surrogates=SurrogateSettings(period_s=75))
    pipeline, samples = Pipeline("warm-up", _LAYOUT, settings), _noise(62)
    jobs = pipeline.feed(samples[: 16 * 256]).surrogate_jobs
    pipeline.feed(samples[16 * 256 :], shed=True)  # past the learning
    run_surrogate_tests(jobs[0], surrogates=2)


def _noise(seconds: int) -> Samples:
    return np.random.default_rng(0).standard_normal((seconds * 256, 3), np.float32)
