import numpy as np
import pytest

from streammon import measures
from streammon.detectors.dynamics.surrogate_tests import run_surrogate_tests
from tests.support.ecg import RATE, beat_times, ecg, fibrillation, p_waves
from tests.support.signals import final_alerts, pipeline_for, rows_of, run

SINUS = ecg(beat_times((59, 70)), 60)
LATE = np.arange(len(SINUS)) >= 30 * RATE
HUM = np.sin(2 * np.pi * 50 * np.arange(len(SINUS)) / RATE)
PAUSE = ecg(beat_times((30, 70), (12, 0), (17, 70)), 60)


def alerts(x):
    return [alert for alert in final_alerts(run(x, RATE, "ecg")) if alert.kind != "transition"]


def kinds(x):
    return [alert.kind for alert in alerts(x)]


def test_fibrillation_is_one_alarm_within_seconds_and_ends_with_it():
    x = SINUS.copy()
    x[20 * RATE : 40 * RATE] = fibrillation(20)
    (alert,) = alerts(x)
    assert (alert.kind, alert.priority) == ("ventricular_arrhythmia", "high")
    assert (alert.onset_s, alert.raised_s, alert.ended_s) == pytest.approx((20, 25, 40), abs=2)


@pytest.mark.parametrize(
    "x",
    [PAUSE, PAUSE + p_waves(np.arange(30.5, 42, 0.8), 60), PAUSE + 2 * HUM],
    ids=["silent", "with P waves", "under steady hum"],
)
def test_a_pause_is_asystole(x):
    (alert,) = [alert for alert in alerts(x) if alert.kind != "signal_quality"]
    assert (alert.kind, alert.priority) == ("asystole", "high")
    assert (alert.onset_s, alert.raised_s, alert.ended_s) == pytest.approx((29.7, 35, 42.5), abs=1.1)


@pytest.mark.parametrize("every_s", [0.6, 0.8])
def test_p_waves_alone_never_become_a_heart_rate(every_s):
    x = ecg(beat_times((20, 70)), 90) + p_waves(np.arange(20.5, 89, every_s), 90)
    assert [(alert.kind, alert.ended_s) for alert in alerts(x)] == [("asystole", None)]


FALLEN_OFF = {
    "flat": 0 * HUM,
    "at the rail": 0 * HUM + 5,
    "invalid": np.nan * HUM,
    "hum": 2 * HUM + ecg([], 60),
    "noise": np.random.default_rng(0).normal(scale=0.5, size=len(HUM)),
}


@pytest.mark.parametrize("how", FALLEN_OFF)
def test_a_lead_that_falls_off_is_technical(how):
    (alert,) = alerts(np.where(LATE, FALLEN_OFF[how], SINUS))
    assert (alert.kind, alert.channels) == ("signal_quality", ("c0",))
    assert "no usable ECG is left" in alert.summary


@pytest.mark.parametrize("rate", [12, 14.5, 15, 16])
def test_no_rate_falls_between_bradycardia_and_asystole(rate):
    first, *_ = alerts(ecg(beat_times((20, 70), (39, rate)), 60))
    assert first.kind in ("bradycardia", "asystole")
    assert first.raised_s < 42


def test_clipped_hum_that_aliases_to_6_hz_is_no_fibrillation():
    t = np.arange(50 * 256) / 256
    x = np.where(
        t < 25, ecg(beat_times((49, 70)), 50, 256), np.clip(3 * np.sin(2 * np.pi * 50 * t), -2.5, 2.5)
    )
    assert [alert.kind for alert in final_alerts(run(x, 256, "ecg"))] == ["signal_quality"]


def test_a_gap_does_not_split_an_asystole():
    x = ecg(beat_times((20, 70)), 50)
    x[35 * RATE : 36 * RATE] = np.nan
    assert [(alert.kind, alert.ended_s) for alert in alerts(x)] == [("asystole", None)]


def test_a_lead_with_beats_overrules_one_without_and_a_dead_one_hides_nothing():
    assert kinds(np.column_stack([PAUSE, SINUS])) in ([], ["signal_quality"])
    assert kinds(np.column_stack([np.where(LATE, fibrillation(60), SINUS), SINUS])) in (
        [],
        ["signal_quality"],
    )
    assert sorted(kinds(np.column_stack([0 * PAUSE, PAUSE]))) == ["asystole", "signal_quality"]


@pytest.mark.parametrize(
    "x",
    [1e3 * SINUS + 6e4, np.where(LATE, 0.1, 1) * SINUS, np.where(LATE, 8, 1) * SINUS, SINUS + LATE * HUM],
    ids=["gain and offset", "gain falls", "gain rises", "hum sets in"],
)
def test_gain_offset_and_hum_raise_no_cardiac_alarm(x):
    assert set(kinds(x)) <= {"signal_quality"}


@pytest.mark.parametrize(("kind", "rate"), [("tachycardia", 160), ("tachycardia", 240), ("bradycardia", 32)])
def test_a_rate_past_its_limit_is_one_alarm_that_ends_when_it_returns(kind, rate):
    (alert,) = alerts(ecg(beat_times((35, 70), (30, rate), (29, 70)), 95))
    assert (alert.kind, alert.priority) == (kind, "medium")
    assert 37 < alert.raised_s < 46 < 65 < alert.ended_s < 75
    assert (alert.evidence[0].value, alert.evidence[0].baseline) == pytest.approx((rate, 70), rel=0.08)


@pytest.mark.slow
def test_the_rr_intervals_get_the_measures_and_the_tests_but_smoothness():
    x = rows_of(ecg(beat_times((409, 180)), 410, rate=125))
    results = pipeline_for(x, 125, "ecg").feed(x, shed=True)
    first = next(m.rr for m in results.measurements if m.rr)
    ends_s = np.array([beat.time_s for beat in results.beats])
    assert first.channels == ("RR intervals",)
    assert first.time_s == pytest.approx(306 / 3, abs=6)
    entropy = measures.wavelet_entropy(np.diff(ends_s[ends_s < first.time_s - 0.3])[-256:])
    assert first.values[0, first.columns.index("wavelet_entropy")] == pytest.approx(entropy, rel=0.1)
    job = next(each for each in results.surrogate_jobs if each.channel == "RR intervals")
    assert job.time_s - job.start_s == pytest.approx(1152 / 3, abs=2)
    assert list(run_surrogate_tests(job, 19).findings) == ["dvv", "band_phase", "slope"]
