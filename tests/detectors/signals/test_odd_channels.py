"""Bad channels among many, in simulated EEG."""

import numpy as np
import pytest

from streammon.core.channels import make_layout
from streammon.detectors.settings import AnalysisSettings
from streammon.pipeline.pipeline import Pipeline
from streammon.research.simulation.eeg_events import coloured
from tests.support.signals import final_alerts, rows_of

RATE = 128


def eeg(count, seed):
    """Each channel shares much with the next, as on a cap."""
    x = coloured(np.random.default_rng(seed), (count + 2, 30 * RATE), RATE, lambda hz: 1 / np.hypot(hz, 2)).T
    return 15 * (x[:, :-2] + x[:, 1:-1] + x[:, 2:]) * np.random.default_rng(seed).uniform(0.7, 1.4, count)


def named(x):
    layout = make_layout(RATE, [f"A{k}" for k in range(x.shape[1])], "eeg", "uV")
    results = Pipeline("bed", layout, AnalysisSettings(), only_alarms=True).feed(rows_of(x))
    return {name for alert in final_alerts(results, "signal_quality") for name in alert.channels}


@pytest.mark.parametrize("count", [19, 32, 64])
def test_noise_a_floating_electrode_and_a_salt_bridge_are_named_and_no_other(count):
    x, random = eeg(count, count), np.random.default_rng(count)
    assert named(x) == set()
    x[:, 2] = random.normal(0, 200, len(x))
    x[:, 7] *= 10
    x[:, 12] = x[:, 13] + random.normal(0, 0.2, len(x))
    assert named(x) == {"A2", "A7", "A12", "A13"}
