"""Rates that used to be misread, the types of beats, and the rhythms."""

import numpy as np
import pytest

import streammon
from streammon.detectors.ecg import rate_check
from streammon.detectors.ecg.model import RATE as MODEL_RATE
from tests.support.ecg import (
    PACED,
    RATE,
    SPIKE,
    VENTRICULAR,
    WAVES,
    beat_times,
    ecg,
    fibrillation,
    irregular_times,
    waves_at,
)

TALL_T = (*WAVES[:4], (0.38, 0.04, 1.2))


def analysed(x, rate=RATE, **options):
    return streammon.analyze(x, rate, kind="ecg", quick=True, **options)


def alarms(result):
    return [alert for alert in result.alerts if alert.kind != "transition"]


def rates(result, from_s):
    return result.measures.heart_rate_bpm[result.measures.time_s > from_s].to_numpy()


def test_a_tachycardia_with_smaller_beats_is_not_halved():
    result = analysed(ecg(beat_times((20, 65)), 50) + 0.4 * waves_at(20 + beat_times((29, 180)), 50, WAVES))
    assert rates(result, 27) == pytest.approx(180, abs=3)
    assert [(a.kind, a.raised_s < 27) for a in alarms(result)] == [("tachycardia", True)]


def test_a_tall_t_wave_is_no_beat():
    result = analysed(ecg(beat_times((39, 38)), 40, waves=TALL_T))
    assert rates(result, 10) == pytest.approx(38, abs=1)
    assert [a.kind for a in alarms(result)] == ["bradycardia"]


@pytest.mark.parametrize("rate", [250, 500])
def test_paced_beats_are_named_and_spikes_without_capture_are_asystole(rate):
    times_s = np.round(beat_times((44, 70)) * 50) / 50
    result = analysed(
        ecg(times_s[times_s < 25], 45, rate, PACED) + waves_at(times_s[times_s >= 25], 45, SPIKE, rate), rate
    )
    is_captured = result.beats.time_s < 25
    assert set(result.beats.type[is_captured][2:]) == {"paced"}
    assert list(result.beats.type[~is_captured]) in ([], ["unknown"])  # the first lone spike may be in doubt
    assert [(a.kind, a.raised_s <= 30) for a in alarms(result) if a.priority != "low"] == [("asystole", True)]


def test_the_second_estimate_objects_to_every_other_beat_and_to_t_waves_but_not_to_the_truth():
    fast, slow = (
        ecg(beat_times((7, rate)), 6.4, MODEL_RATE, waves)
        for rate, waves in ((150, WAVES), (38, (*WAVES[:4], (0.38, 0.07, 0.6))))
    )
    slow = np.convolve(slow, np.ones(5) / 5, "same")  # as a strip smooths it
    assert rate_check.period_s(fast) == pytest.approx(0.4, abs=0.01)
    assert [rate_check.contradicts(fast, [each] * 6, False) for each in (0.4, 0.8)] == [False, True]
    assert [rate_check.contradicts(slow, each * 3, False) for each in ([1.58], [0.38, 1.2])] == [False, True]


def test_ventricular_beats_are_named_and_counted_and_fool_no_alarm():
    normal = beat_times((89, 40))
    result = analysed(ecg(normal, 90) + waves_at(normal + 0.5, 90, VENTRICULAR))
    assert list(result.beats.type[4:24]) == ["normal", "ventricular"] * 10
    assert result.measures.ventricular_beats_per_minute.iloc[-1] == pytest.approx(40, abs=1)
    assert alarms(result) == []


@pytest.mark.parametrize(
    ("count", "per_minute", "sounds"), [(5, 150, True), (30, 120, True), (3, 150, False), (12, 75, False)]
)
def test_five_ventricular_beats_at_over_100_are_ventricular_tachycardia(count, per_minute, sounds):
    run, normal = 20 + np.arange(count) * 60 / per_minute, beat_times((49, 70))
    found = alarms(
        analysed(ecg(normal[(normal < 19.7) | (normal > run[-1] + 0.6)], 50) + waves_at(run, 50, VENTRICULAR))
    )
    assert [a.kind for a in found] == ["ventricular_arrhythmia"] * sounds
    for alert in found:
        assert "ventricular tachycardia" in alert.summary
        assert (alert.onset_s, alert.raised_s, alert.evidence[1].value) == (
            pytest.approx(20, abs=1.1),
            pytest.approx(23, abs=1),
            pytest.approx(per_minute, rel=0.1),
        )


def test_a_tachycardia_that_becomes_fibrillation_escalates():
    x = ecg(beat_times((19, 70)), 50) + waves_at(np.arange(20, 30, 0.4), 50, VENTRICULAR)
    x[30 * RATE :] = fibrillation(20)
    (alert,) = alarms(analysed(x))
    assert (alert.escalated, alert.ended_s) == (True, None)
    assert alert.summary.startswith("Now it looks like ventricular fibrillation or flutter")


@pytest.mark.parametrize(
    ("per_minute", "limits", "after_s"),
    [
        (160, {}, (3, 7)),
        (135, {}, (8, 14)),
        (34, {}, (4, 10)),
        (42, {}, (10, 22)),
        (160, {"tachycardia_bpm": 170}, None),
        (34, {"bradycardia_bpm": 30}, None),
    ],
)
def test_an_extreme_rate_alarms_at_once_unless_the_limit_lies_beyond_it(per_minute, limits, after_s):
    found = alarms(analysed(ecg(beat_times((20, 70), (29, per_minute)), 50), config={"heart": limits}))
    assert [after_s[0] <= a.raised_s - 20 <= after_s[1] for a in found] == [True] * bool(after_s)


def test_a_noisy_lead_neither_hides_nor_invents_an_event():
    noise = 2 * np.convolve(np.random.default_rng(1).normal(size=50 * RATE), np.hanning(25) / 3, "same")
    for per_minute, kinds in ((70, []), (0, ["asystole"]), (160, ["tachycardia"])):
        x = ecg(beat_times((30, 70), (19, per_minute)), 50)
        result = analysed(np.column_stack([x + noise * (np.arange(len(x)) > 15 * RATE), x]))
        assert [a.kind for a in alarms(result) if a.priority != "low"] == kinds


def test_atrial_fibrillation_has_its_onset_end_and_burden():
    sinus = beat_times((159, 70))
    x = ecg(sinus[(sinus < 40) | (sinus > 100.5)], 160) + waves_at(irregular_times(40, 100), 160, WAVES[1:])
    result = analysed(x)
    (alert,) = alarms(result)
    assert (alert.kind, alert.priority, alert.raised_s < 70) == ("atrial_fibrillation", "low", True)
    assert (alert.onset_s, alert.ended_s) == pytest.approx((40, 100), abs=4)
    assert result.measures.atrial_fibrillation_seconds.iloc[-1] == pytest.approx(60, abs=6)


def intervals_file(tmp_path, times_s):
    np.savetxt(path := tmp_path / "rr.txt", 1000 * np.diff(times_s), "%.0f")
    return path


def test_a_list_of_rr_intervals_gets_the_rhythm_alarms_in_seconds(tmp_path):
    early = beat_times((100, 70))
    early[5::7] -= 0.3
    times_s = np.concatenate(
        [[0], early, irregular_times(100, 200), 200 + beat_times((60, 70), (30, 160), (60, 70))]
    )
    result = streammon.analyze(intervals_file(tmp_path, times_s))
    assert [(a.kind, a.onset_s, a.ended_s) for a in alarms(result)] == [
        ("atrial_fibrillation", pytest.approx(100, abs=8), pytest.approx(200, abs=6)),
        ("tachycardia", pytest.approx(260, abs=3), pytest.approx(291, abs=4)),
    ]
    result.save(tmp_path / "long")
    short = streammon.analyze(intervals_file(tmp_path, irregular_times(0, 31)))
    short.save(tmp_path / "short")
    assert "atrial fibrillation" in (tmp_path / "short" / "report.html").read_text()
