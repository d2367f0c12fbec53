"""What physics and physiology say is no seizure, and a seizure beside each."""

import numpy as np
import pytest
from scipy import signal

import streammon
from streammon.core.channels import make_layout
from streammon.detectors.settings import AnalysisSettings
from streammon.pipeline.pipeline import Pipeline
from streammon.research.simulation.eeg_events import coloured, rhythmic_delta
from tests.support.signals import final_alerts, rows_of

NAMES = ["Fp1", "Fp2", "T3", "T4", "C3", "C4", "O1", "O2"]


def seizures(rate, wave, field, seed=0, always=np.zeros_like):
    """`wave` takes the seconds since its onset at 40 s, and is in units of the background."""
    t = np.arange(75 * rate) / rate - 40
    x = coloured(np.random.default_rng(seed), (len(NAMES), len(t)), rate, lambda hz: 1 / np.hypot(hz, 2)).T
    x += np.outer(wave(t) * (t > 0) + always(t), [field.get(name, 0) for name in NAMES])
    pipeline = Pipeline("bed", make_layout(rate, NAMES), AnalysisSettings(), only_alarms=True)
    return final_alerts(pipeline.feed(rows_of(20 * x)), "seizure")


def evolving(t):
    return 5 * np.sin(2 * np.pi * (7 * t - 0.05 * t**2))


def hum(t, hz):
    return sum(size * np.sin(2 * np.pi * k * hz * t + k) for k, size in enumerate((30, 6, 5, 3, 3), start=1))


@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("rate", [64, 100, 125, 128, 160, 200, 250, 256])
def test_an_alias_of_the_mains(rate, mains_hz):
    hz = mains_hz + np.random.default_rng(rate).uniform(-0.04, 0.04)
    assert seizures(rate, lambda t: hum(t, hz), {"T3": 1, "C3": 0.5}) == []
    (alert,) = seizures(rate, lambda t: hum(t, hz) + evolving(t), {"T3": 1, "C3": 0.5})
    assert alert.raised_s < 60


@pytest.mark.parametrize("seconds", [10, 30])
@pytest.mark.parametrize("hz", [1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 20, 25, 30])
def test_photic_driving(hz, seconds):
    def driving(t):
        return (t < seconds) * (4 * np.sin(2 * np.pi * hz * t) + 2 * np.sin(4 * np.pi * hz * t + 1))

    assert seizures(256, driving, {"O1": 1, "O2": 1, "C3": 0.2, "C4": 0.2}, hz) == []


def test_an_occipital_seizure_evolves_and_is_found():
    (alert,) = seizures(256, evolving, {"O1": 1, "O2": 0.7})
    assert alert.raised_s < 55


@pytest.mark.parametrize("seed", range(16))
def test_a_line_that_never_evolves(seed):
    random = np.random.default_rng(seed)
    hz, size, sharpness = np.geomspace(1.5, 20, 16)[seed], random.uniform(3, 12), random.uniform(0, 0.5)
    field = {name: random.uniform(0.5, 1) for name in random.choice(NAMES, random.integers(1, 9))}

    def line(t):
        return (t < 25) * size * (np.sin(2 * np.pi * hz * t) + sharpness * np.sin(4 * np.pi * hz * t + seed))

    assert seizures(256, line, field, seed) == []


@pytest.mark.parametrize(
    ("rate", "size", "seconds"), [(200, 40, 35), (128, 40, 10), (250, 40, 20), (500, 400, 15)]
)
@pytest.mark.parametrize("hz", [1, 2, 3, 5, 10])
def test_an_amplifiers_square_calibration_wave(hz, rate, size, seconds):
    def square(t):
        return (t < seconds) * size * signal.square(2 * np.pi * hz * t + 0.3)

    assert seizures(rate, square, dict.fromkeys(NAMES, 1)) == []


@pytest.mark.parametrize("hz_a_second", [0.02, 0.05, 0.15])
def test_a_rhythm_that_slows_is_a_seizure(hz_a_second):
    (alert,) = seizures(
        256, lambda t: 6 * np.sin(2 * np.pi * (6 - hz_a_second * t / 2) * t), {"T3": 1, "C3": 0.6}
    )
    assert alert.raised_s < 56


@pytest.mark.parametrize("hz", [2.7, 3, 4])
def test_spike_and_wave_is_a_seizure_however_steady(hz):
    def absence(t):
        return 12 * np.exp(-(((t * hz % 1 - 0.1) / hz / 0.02) ** 2)) - 6 * np.sin(2 * np.pi * hz * t)

    (alert,) = seizures(256, absence, dict.fromkeys(NAMES, 0.7) | {"O1": 1})
    assert alert.raised_s < 47


@pytest.mark.parametrize("seed", range(8))
def test_rhythmic_delta(seed):
    random = np.random.default_rng(seed)
    field = dict.fromkeys(NAMES if seed % 2 else ["Fp1", "T3", "C3"], 3)
    assert seizures(128, lambda t: rhythmic_delta(random, t - t[0], 128), field, seed) == []


def pulse(t, per_minute):
    beats = per_minute / 60 * (t + 0.03 * np.sin(1.5 * t))
    since_s = (beats % 1 - 0.5) * 60 / per_minute
    return 5 * np.exp(-((since_s / 0.1) ** 2)) * np.cos(2 * np.pi * 5.5 * since_s)


@pytest.mark.parametrize("per_minute", [50, 65, 80, 100])
def test_the_pulse_under_an_electrode_and_a_seizure_there(per_minute):
    field = {"O1": 1, "O2": 0.4}
    assert seizures(200, np.zeros_like, field, always=lambda t: pulse(t, per_minute)) == []
    (alert,) = seizures(200, evolving, field, always=lambda t: pulse(t, per_minute))
    assert 40 < alert.raised_s < 60


def test_a_real_pulse_artefact(data):
    result = streammon.analyze(data / "changes/eyes/sub-EYES7_run-1_eeg.edf", quick=True)
    assert {alert.kind for alert in result.alerts} == {"transition"}
