"""No rate that is not the ventricles', on simulated hearts of a seeded variety."""

import numpy as np
import pytest

from streammon.core.channels import make_layout
from streammon.detectors.ecg.rhythm import alerts_of_intervals
from streammon.detectors.settings import AnalysisSettings, HeartSettings
from streammon.pipeline.pipeline import Pipeline
from streammon.research.simulation.eeg_events import coloured
from tests.support.ecg import RATE, beat_times, ecg, waves_at
from tests.support.signals import column, final_alerts, rows_of, run

SEEDS = pytest.mark.parametrize("seed", range(12))


def heart(qrs_s, p_height, pr_s=0.16):
    """The waves of P, Q, R, S and T."""
    width_s = qrs_s / 8.5
    return (
        (-pr_s - width_s, min(0.024, pr_s / 6), p_height),
        (-2.3 * width_s, 0.9 * width_s, -0.1),
        (0, width_s, 1.0),
        (2.5 * width_s, 0.9 * width_s, -0.3),
        (0.2 + qrs_s / 2, 0.045, 0.25),
    )


def kinds(results):
    return {alert.kind for alert in final_alerts(results)} - {"transition"}


@SEEDS
def test_p_waves_that_go_on_alone_are_asystole_and_give_no_rate(seed):
    random = np.random.default_rng(seed)
    waves = heart(random.uniform(0.06, 0.2), np.linspace(0.1, 0.5, 12)[seed], random.uniform(0.13, 0.2))
    times_s = beat_times((60, random.uniform(55, 110)))
    x = ecg(times_s[times_s < 25], 60, waves=waves, seed=seed) + waves_at(
        times_s[times_s >= 25], 60, waves[:1]
    )
    results = run(x, RATE, "ecg")
    (alert,) = final_alerts(results, "asystole")
    assert (alert.onset_s, alert.ended_s) == (pytest.approx(24.5, abs=1), None)
    assert alert.raised_s <= 31
    assert np.isnan(column(results, "heart_rate_bpm")[-28:]).all()


@SEEDS
def test_a_fall_of_the_rate_is_seen_at_any_width_of_the_qrs(seed):
    qrs_s, rate = np.geomspace(0.03, 0.2, 12)[seed], (250, 500)[seed % 2]
    waves = heart(qrs_s, 0.12, 0.1 if qrs_s < 0.07 else 0.16)
    x = ecg(beat_times((25, 120 if qrs_s < 0.07 else 75), (35, 38)), 60, rate, waves, seed)
    results = run(x, rate, "ecg")
    assert kinds(results) == {"bradycardia"}
    assert column(results, "heart_rate_bpm")[-15:] == pytest.approx(38, abs=2)


@pytest.mark.parametrize("gain", [0.2, 0.35, 0.5])
def test_beats_that_shrink_to_the_size_of_the_p_wave_are_still_beats(gain):
    x = ecg(beat_times((59, 70)), 60, waves=heart(0.09, 0.3))
    x[30 * RATE :] *= gain
    assert "asystole" not in kinds(run(x, RATE, "ecg"))


@SEEDS
def test_sinus_arrhythmia_is_no_fibrillation(seed):
    random, intervals_s = np.random.default_rng(seed), [0.0]
    usual_s, swing, breaths_hz = random.uniform((0.6, 0.08, 0.15), (1.0, 0.2, 0.4))
    while (time_s := sum(intervals_s)) < 300:
        phase = 2 * np.pi * breaths_hz * time_s + np.sin(time_s / 9)
        intervals_s.append(usual_s * (1 + swing * np.sin(phase) + random.normal(0, 0.015)))
    alerts = alerts_of_intervals(
        "bed", "RR", np.cumsum(intervals_s), np.array(intervals_s[1:]), HeartSettings()
    )
    assert alerts == []


@pytest.mark.parametrize("step_mv", [0.02, 0.04])
@pytest.mark.parametrize(("jump_mv", "kind"), [(0, "asystole"), (4, "signal_quality")])
def test_on_a_coarse_converter_a_flat_line_is_asystole_unless_it_came_with_a_jump(step_mv, jump_mv, kind):
    x = waves_at(beat_times((30, 70)), 60, heart(0.09, 0.12)) + np.random.default_rng(0).normal(
        0, 0.003, 60 * RATE
    )
    x[31 * RATE :] += jump_mv
    assert kinds(run(np.round(x / step_mv) * step_mv, RATE, "ecg")) == {kind}


def rodent(rates, limits=None):
    waves = ((-0.035, 0.005, 0.1), (0, 0.003, 1.0), (0.007, 0.003, -0.3), (0.016, 0.007, 0.25))
    x = ecg(beat_times(*rates), 60, 1000, waves)
    settings = AnalysisSettings(heart=limits or HeartSettings())
    return Pipeline("cage", make_layout(1000, ["ECG"]), settings, only_alarms=True).feed(rows_of(x))


@pytest.mark.parametrize("per_minute", [320, 370, 420, 544, 650, 800])
def test_a_rodents_rate_is_shown_where_the_limits_are_a_rodents(per_minute):
    results = rodent([(60, per_minute)], HeartSettings(tachycardia_bpm=850, bradycardia_bpm=250))
    assert column(results, "heart_rate_bpm")[-50:] == pytest.approx(per_minute, rel=0.02)
    assert kinds(results) == set()
    results = rodent([(60, per_minute)])
    assert np.isnan(column(results, "heart_rate_bpm")).all()
    assert kinds(results) == {"signal_quality"}


@pytest.mark.parametrize(
    ("per_minute", "kind"), [(780, "tachycardia"), (350, "bradycardia"), (200, "bradycardia")]
)
def test_a_mouses_limits_sound(per_minute, kind):
    limits = HeartSettings(tachycardia_bpm=700, bradycardia_bpm=400)
    assert kinds(rodent([(30, 550), (30, per_minute)], limits)) == {kind}


def test_a_mouses_heart_that_stops_is_asystole():
    assert kinds(rodent([(30, 550)], HeartSettings(tachycardia_bpm=700, bradycardia_bpm=400))) == {"asystole"}


@pytest.mark.parametrize("hz", [5.5, 7, 10])
def test_small_fast_spikes_hide_no_asystole(hz):
    x = ecg(beat_times((25, 70)), 60) + waves_at(np.arange(25, 60, 1 / hz), 60, ((0, 0.006, 0.15),))
    assert "asystole" in kinds(run(x, RATE, "ecg"))


@pytest.mark.parametrize("seed", range(4))
def test_tiny_p_waves_in_noise_end_no_asystole(seed):
    waves, times_s = ((-0.16, 0.015, 0.04 + 0.005 * seed), *heart(0.09, 0)[1:]), beat_times((90, 75))
    x = ecg(times_s[times_s < 30], 90, waves=waves, seed=seed) + waves_at(
        times_s[times_s >= 30], 90, waves[:1]
    )
    assert [alert.ended_s for alert in final_alerts(run(x, RATE, "ecg"), "asystole")] == [None]


@pytest.mark.parametrize("seed", range(4))
def test_a_heart_that_stops_under_slow_movement_is_never_silent(seed):
    movement = coloured(
        np.random.default_rng(seed), (90 * RATE,), RATE, lambda hz: 1.0 * (hz > 0.3) * (hz < 1 + seed % 2)
    )
    x = ecg(beat_times((30, 75)), 90, seed=seed) + 0.3 * movement * np.clip(
        np.arange(90 * RATE) / RATE - 30, 0, 1
    )
    urgent = [alert for alert in final_alerts(run(x, RATE, "ecg")) if alert.priority != "low"]
    assert min(alert.raised_s for alert in urgent) < 50
    assert any(alert.ended_s is None for alert in urgent)
