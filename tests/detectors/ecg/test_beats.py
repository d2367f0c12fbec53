import numpy as np
import pytest

from tests.support.ecg import RATE, beat_times, ecg
from tests.support.signals import column, pipeline_for, rows_of, run


def detected(x, rate=RATE):
    return np.array([beat.time_s for beat in run(x, rate, "ecg").beats])


def assert_found(found_s, times_s, within_s=0.012):
    assert found_s == pytest.approx(times_s, abs=within_s)


@pytest.mark.parametrize(("per_minute", "rate"), [(30, 250), (72, 128), (72, 1000), (150, 360), (250, 250)])
@pytest.mark.parametrize("gain", [1, -1e3])
def test_every_beat_is_found_at_any_heart_rate_sampling_rate_and_polarity(per_minute, rate, gain):
    times_s = beat_times((14, per_minute))
    assert_found(detected(gain * ecg(times_s, 15, rate) + 300, rate), times_s, 0.025)


def test_a_beat_is_decided_at_the_first_step_that_is_half_a_second_after_it():
    x = rows_of(ecg(beat_times((19, 70)), 20))
    pipeline = pipeline_for(x, RATE, "ecg")
    waits_s = [
        k + 1 - beat.time_s for k in range(20) for beat in pipeline.feed(x[k * RATE : (k + 1) * RATE]).beats
    ]
    assert len(waits_s) == 22
    assert max(waits_s[4:]) < 1.5


@pytest.mark.parametrize("spoil", [0.0, np.nan])
def test_beats_go_on_after_a_flat_or_invalid_stretch(spoil):
    times_s = beat_times((10, 60), (20, 0), (9, 60))
    x = ecg(times_s, 40)
    x[10 * RATE : 30 * RATE] = spoil
    assert_found(detected(x), times_s)


@pytest.mark.parametrize("gain", [0.07, 0.1, 0.15, 10])
def test_beats_go_on_after_a_step_in_gain(gain):
    times_s = beat_times((39, 60))
    x = ecg(times_s, 40)
    x[20 * RATE :] *= gain
    found_s = detected(x)
    assert_found(found_s[found_s > 27], times_s[times_s > 27])


def test_the_rate_and_its_variability_are_those_of_the_beats():
    times_s = beat_times((309, 75))
    results, intervals_s = run(ecg(times_s, 310), RATE, "ecg"), np.diff(times_s)
    is_early = np.array([each.time_s < 293 for each in results.measurements])
    assert np.isnan([column(results, name)[is_early] for name in ("sdnn_seconds", "rmssd_seconds")]).all()
    assert column(results, "heart_rate_bpm")[-1] == pytest.approx(75, abs=1)
    assert column(results, "sdnn_seconds")[-1] == pytest.approx(intervals_s.std(), rel=0.1)
    assert column(results, "rmssd_seconds")[-1] == pytest.approx(
        np.mean(np.diff(intervals_s) ** 2) ** 0.5, rel=0.1
    )
