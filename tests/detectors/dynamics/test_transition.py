import numpy as np
import pytest

from tests.support.signals import (
    background,
    final_alerts,
    pipeline_for,
    rows_of,
    run,
    transitions,
    with_rhythm,
)


def eeg_transitions(x):
    return transitions(x, 64, "eeg")


def test_an_event_on_several_channels_is_one_alert_that_says_when_where_and_why():
    x = with_rhythm(with_rhythm(background(220, channels=4), 100, 150, [2]), 115, 160, [0])
    results = run(x, 64, "eeg")
    (alert,) = final_alerts(results, "transition")
    assert [(a.channels, a.ended_s is None) for a in results.alerts if a.kind == "transition"] == [
        (("c2",), True),
        (("c2", "c0"), True),
        (("c2", "c0"), False),
    ]
    assert alert.onset_s == pytest.approx(100, abs=3)
    assert alert.onset_s < alert.raised_s < 115
    assert alert.ended_s == pytest.approx(160, abs=8)
    moved = {item.measure: item for item in alert.evidence}
    assert moved["spectral_entropy"].value < moved["spectral_entropy"].baseline
    assert moved["ar_distance"].deviation > 3
    assert moved["amplitude"].value == pytest.approx(7.3, abs=0.5)
    assert "c2, c0" in alert.summary
    assert "returned to the baseline" in alert.summary


def test_the_baseline_is_usable_after_a_minute():
    (alert,) = eeg_transitions(with_rhythm(background(90), 60, 90))
    assert alert.raised_s < 75


@pytest.mark.slow
def test_repeated_events_do_not_contaminate_the_baseline():
    x, starts = background(1_150), range(100, 1_100, 200)
    for start in starts:
        x = with_rhythm(x, start, start + 110)
    alerts = eeg_transitions(x)
    assert [alert.onset_s for alert in alerts] == pytest.approx(list(starts), abs=4)
    baselines = [next(e.baseline for e in a.evidence if e.measure == "amplitude") for a in alerts]
    assert baselines == pytest.approx([baselines[0]] * 5, rel=0.1)


def test_a_lasting_state_becomes_the_baseline_without_a_blind_spell():
    first, second = eeg_transitions(with_rhythm(background(360), 100, 305))
    assert first.ended_s == pytest.approx(first.raised_s + 180, abs=2)
    assert "settled on a new baseline" in first.summary
    assert second.onset_s == pytest.approx(305, abs=4)


def test_a_short_lull_does_not_split_an_event():
    assert len(eeg_transitions(with_rhythm(with_rhythm(background(260), 100, 130), 145, 180))) == 1


@pytest.mark.parametrize("spoil", [np.nan, 0.0, 500.0], ids=["gap", "flat", "pop"])
def test_a_brief_fault_raises_nothing(spoil):
    x = background(200)
    x[6_400 : 6_400 + (3 if spoil == 500 else 640)] = spoil
    assert eeg_transitions(x) == []


def test_a_dead_channel_hides_nothing():
    x = with_rhythm(background(130, channels=2), 100, 130, [1])
    x[:, 0] = 0
    assert [alert.channels for alert in eeg_transitions(x)] == [("c1",)]


def test_an_alert_ends_when_its_signal_is_lost():
    x = with_rhythm(background(170), 100, 170)
    x[130 * 64 :] = np.nan
    (alert,) = eeg_transitions(x)
    assert alert.ended_s == pytest.approx(130, abs=6)
    assert "unusable" in alert.summary


def test_gain_offset_and_hum_change_no_alert():
    x = with_rhythm(background(130, 256), 90, 130, rate=256)
    hum = 20 * np.sin(2 * np.pi * 50 * np.arange(len(x)) / 256)[:, np.newaxis]
    (clean,), (dirty,) = transitions(x, 256, "eeg"), transitions(37 * (x + hum) + 60_000, 256, "eeg")
    assert (dirty.onset_s, dirty.raised_s) == pytest.approx((clean.onset_s, clean.raised_s), abs=1)


def test_the_id_follows_the_samples_and_the_stream_and_the_time_follows_the_clock():
    def alert(seed, stream="bed", unix_time=None):
        x = rows_of(with_rhythm(background(90, seed=seed), 70, 90))
        return pipeline_for(x, 64, "eeg", stream).feed(x, unix_time).alerts[0]

    plain, dated = alert(0), alert(0, unix_time=1_700_000_040)
    assert plain.id == dated.id
    assert len({plain.id, alert(1).id, alert(0, "other-bed").id}) == 3
    assert plain.time is None
    assert dated.time == f"2023-11-14T22:15:{dated.onset_s - 60:06.3f}Z"
