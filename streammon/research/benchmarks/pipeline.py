"""How many channels one core can follow."""

import itertools
import statistics
from functools import partial
from typing import Any

import numpy as np

from streammon.core.channels import make_layout
from streammon.detectors.dynamics.surrogate_tests import run_surrogate_tests
from streammon.detectors.settings import AnalysisSettings
from streammon.pipeline.pipeline import Pipeline
from streammon.research.benchmarks.timing import timed
from streammon.research.simulation import patient


def run() -> dict[str, Any]:
    blocks, settings = list(itertools.islice(patient.simulated_patient(), 120)), AnalysisSettings()
    pipeline = Pipeline("bench", make_layout(patient.RATE, patient.CHANNELS), settings)
    pipeline.feed(np.concatenate(blocks[:60]))  # past the learning
    seconds, results = timed(partial(pipeline.feed, np.concatenate(blocks[60:])))
    tests = [
        timed(partial(run_surrogate_tests, job, settings.surrogates.count))[0]
        for job in results.surrogate_jobs
    ]
    return {
        "rate": patient.RATE,
        "channels_in_real_time": 60 * len(patient.CHANNELS) / seconds,
        "surrogate_tests_s": statistics.median(tests),
    }


def words(report: dict[str, Any]) -> str:
    return (
        f"The pipeline at {report['rate']} Hz, without transport:\n"
        f"  one core keeps up with the measures of {report['channels_in_real_time']:.0f} channels\n"
        f"  a channel's periodic surrogate tests take {report['surrogate_tests_s'] * 1000:.0f} ms"
    )
