import numpy as np
import pytest

from streammon.core.channels import make_layout
from streammon.detectors.settings import AnalysisSettings, TransitionSettings
from streammon.pipeline.pipeline import Pipeline
from tests.support.signals import (
    background,
    final_alerts,
    pipeline_for,
    rows_of,
    run,
    segments_of,
    transitions,
    with_rhythm,
)


def eeg_transitions(x):
    return transitions(x, 64, "eeg")


def test_an_event_on_several_channels_is_one_alert_that_says_when_where_and_why():
    x = with_rhythm(with_rhythm(background(240, channels=4), 100, 160, [2]), 130, 160, [0])
    results = run(x, 64, "eeg")
    (alert,) = final_alerts(results, "transition")
    assert [(a.channels, a.ended_s is None) for a in results.alerts if a.kind == "transition"] == [
        (("c2",), True),
        (("c2", "c0"), True),
        (("c2", "c0"), False),
    ]
    assert (alert.onset_s, alert.ended_s) == pytest.approx((100, 160), abs=3)
    assert alert.onset_s < alert.raised_s < 116
    moved = {item.measure: item for item in alert.evidence}
    assert moved["spectral_entropy"].value < moved["spectral_entropy"].baseline
    assert moved["amplitude"].value == pytest.approx(7.3, abs=0.5)
    assert "on c2, to the new regime 2 (theta rhythm at 5.5 Hz, right central)" in alert.summary
    assert "It went on to regime 3" in alert.summary
    assert "back in the familiar regime 1" in alert.summary


def test_a_long_event_is_not_taken_for_normal_and_its_end_is_no_second_event():
    (alert,) = eeg_transitions(with_rhythm(background(800), 300, 700))
    assert (alert.onset_s, alert.ended_s) == pytest.approx((300, 700), abs=3)


def test_a_rare_regime_alerts_each_time():
    alerts = eeg_transitions(with_rhythm(with_rhythm(background(560), 200, 240), 480, 520))
    assert [alert.onset_s for alert in alerts] == pytest.approx([200, 480], abs=3)
    assert "to the rare regime 2" in alerts[1].summary


def test_regimes_that_take_turns_are_published_but_alert_only_once():
    x = background(420)
    for start_s in (60, 180, 300):
        x = with_rhythm(x, start_s, start_s + 60)
    results = run(x, 64, "eeg")
    assert [each.regime for each in segments_of(results)] == [1, 2, 1, 2, 1, 2, 1]
    assert len(final_alerts(results, "transition")) == 1


def test_a_regime_that_lasts_becomes_familiar():
    x = rows_of(with_rhythm(background(500), 200, 400))
    settings = AnalysisSettings(transition=TransitionSettings(settle_s=120))
    (alert,) = final_alerts(Pipeline("bed", make_layout(64, ["c0"], "eeg"), settings).feed(x), "transition")
    assert alert.ended_s == pytest.approx(320, abs=4)
    assert "became familiar" in alert.summary


def test_a_later_change_during_an_alert_is_an_alert_of_its_own():
    first, second = eeg_transitions(with_rhythm(with_rhythm(background(420), 200, 360), 360, 420, hz=14))
    assert (first.ended_s, second.onset_s) == pytest.approx((360, 360), abs=3)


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
