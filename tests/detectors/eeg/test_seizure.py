import re

import numpy as np
import pytest
from scipy import signal

from streammon.core.channels import make_layout
from streammon.detectors.eeg.decision import seizures_in
from streammon.detectors.settings import AnalysisSettings, SeizureSettings
from streammon.detectors.signals.artefacts import artefact_names
from streammon.pipeline.pipeline import Pipeline
from tests.support.ecg import beat_times, ecg
from tests.support.signals import background, final_alerts, pipeline_for, rows_of, with_rhythm

RATE = 128
T = np.arange(110 * RATE)[:, np.newaxis] / RATE
QUIET = 10 * background(110, RATE, channels=4)
TEN_TWENTY = [
    "Fp1",
    "Fp2",
    "F7",
    "F3",
    "F4",
    "F8",
    "T3",
    "C3",
    "C4",
    "T4",
    "T5",
    "P3",
    "P4",
    "T6",
    "O1",
    "O2",
]
RANDOM = np.random.default_rng(0)


def ictal(t, start_s, end_s, hz=(6, 3)):
    elapsed = t - start_s
    phase = 2 * np.pi * (hz[0] * elapsed + (hz[1] - hz[0]) * elapsed**2 / 2 / (end_s - start_s))
    return 100 * (np.sin(phase) + 0.4 * np.sin(2 * phase)) * ((elapsed >= 0) & (t < end_s))


def noise(band_hz, size):
    x = signal.sosfilt(
        signal.butter(4, band_hz, "band", fs=RATE, output="sos"), RANDOM.normal(size=QUIET.shape), 0
    )
    return size * x / x.std()


def spike_and_wave(t, hz):
    phase = t * hz % 1
    return 250 * np.exp(-(((phase - 0.1) / hz / 0.02) ** 2)) - 120 * np.sin(2 * np.pi * phase)


def analysed(x, rate=RATE, kind="eeg", sensitivity=5, names=None):
    layout = make_layout(rate, names or [f"c{k}" for k in range(x.shape[1])], kind)
    settings = AnalysisSettings(seizure=SeizureSettings(sensitivity=sensitivity))
    return Pipeline("bed", layout, settings).feed(rows_of(x), shed=True)


def seizures(x, **options):
    return final_alerts(analysed(x, **options), "seizure")


def test_a_seizure_is_one_explained_alarm_and_adds_to_the_burden():
    results = analysed(QUIET + ictal(T, 60, 90) * [0, 1, 1, 0])
    (alert,) = final_alerts(results, "seizure")
    assert (alert.priority, sorted(alert.channels), alert.escalated) == ("high", ["c1", "c2"], False)
    assert (alert.onset_s, alert.raised_s, alert.ended_s) == pytest.approx((60, 65, 91), abs=2)
    assert re.search(r"likely.*rhythmic theta activity at 5\.. Hz, slowing to 3\.. Hz", alert.summary)
    assert [item.measure for item in alert.evidence] == [
        "band_power",
        "line_length",
        "ar_distance",
        "spectral_entropy",
        "periodicity",
        "seizure_score",
    ]
    assert all(item.value > item.baseline for item in alert.evidence[:3])
    assert results.measurements[-1].seizure_burden_s == pytest.approx(31, abs=3)


@pytest.mark.parametrize(("channels", "rate"), [(1, 40), (1, 1000), (19, 64), (256, 64)])
def test_a_seizure_on_one_channel_is_found_45_s_after_the_start(channels, rate):
    x = 10 * background(60, rate, channels)
    x[:, 0] += ictal(np.arange(len(x)) / rate, 45, 75)
    (alert,) = seizures(x, rate=rate)
    assert alert.channels == ("c0",)


FAULTS = {
    "gain": lambda x: 1e-6 * x,
    "gain steps up": lambda x: x * np.where(T > 55, 8, 1),
    "gain steps down": lambda x: x * np.where(T > 20, 0.2, 1),
    "offset steps": lambda x: x + 6e4 + 3000 * (T > 55),
    "hum sets in": lambda x: x + 300 * np.sin(2 * np.pi * 50 * T) * (T > 50),
    "a dead channel": lambda x: x * [0, 1, 1, 1],
    "a dead channel returns": lambda x: np.where(
        (T < 55) & [True, False, False, False], 0.01 * QUIET[::-1], x
    ),
    "a gap": lambda x: np.where((T > 50) & (T < 58), np.nan, x),
    "gaps in the seizure": lambda x: np.where((T > 64) & (T % 9 < 0.1), np.nan, x),
    "clipping": lambda x: np.clip(x, -70, 70),
    "muscle": lambda x: x + noise((20, 60), 150) * (T > 55),
    "chewing": lambda x: x + noise((15, 60), 200) * (T > 55) * (T % 0.8 < 0.3),
    "blinks": lambda x: x + 200 * np.exp(-(((T % 1.5 - 0.7) / 0.12) ** 2)) * (T > 55),
    "pops": lambda x: x + 2000 * np.exp(-(T % 3) * 4) * (T > 55) * [1, 0, 0, 0],
    "eyes close": lambda x: x + noise((9, 11), 50) * (T > 55),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.slow
def test_a_fault_neither_raises_an_alarm_nor_hides_a_seizure(fault):
    kinds = {alert.kind for alert in final_alerts(analysed(FAULTS[fault](QUIET)))}
    assert kinds <= {"transition", "signal_quality"}
    (alert,) = seizures(FAULTS[fault](QUIET + ictal(T, 65, 110)))
    assert 65 < alert.raised_s < 82


@pytest.mark.parametrize(
    ("fault", "artefact", "words"),
    [
        ("hum sets in", "mains", "mains hum"),
        ("a dead channel", None, "c0: flat"),
        ("a dead channel returns", "weak", "c0: nearly flat"),
        ("pops", "pop", "c0: electrode pops"),
        ("muscle", "muscle", None),
    ],
)
def test_bad_channels_are_named_with_the_cause(fault, artefact, words):
    results = analysed(FAULTS[fault](QUIET))
    seen = {name for m in results.measurements for name in artefact_names(int(m.artefacts[0]))}
    assert artefact in seen if artefact else not seen
    assert [words in alert.summary for alert in final_alerts(results, "signal_quality")] == [True] * bool(
        words
    )


def test_movement_is_marked_and_losing_every_channel_is_more_urgent():
    moved = analysed(QUIET + 600 * np.sin(2 * np.pi * T) * (T > 100))
    assert artefact_names(int(moved.measurements[-1].artefacts[0])) == ("movement",)
    priorities = [
        final_alerts(analysed(QUIET * mask), "signal_quality")[0].priority for mask in ([0, 1, 1, 1], 0)
    ]
    assert priorities == ["low", "medium"]


def test_a_fast_rhythm_counts_if_it_evolves():
    def rhythm(hz):
        return seizures(QUIET + 0.5 * ictal(T, 60, 80, hz))

    assert (len(rhythm((16, 8))), len(rhythm((10, 10)))) == (1, 0)


@pytest.mark.parametrize("hz", [2.5, 3, 4])
def test_spike_and_wave_is_found_and_named(hz):
    (alert,) = seizures(QUIET + spike_and_wave(T, hz) * (T > 60) * (T < 75))
    assert 60 < alert.raised_s < 69
    assert float(re.search(r"spike-and-wave at (\S+) Hz", alert.summary)[1]) == pytest.approx(hz, rel=0.1)


def test_a_low_voltage_fast_onset_is_found_while_it_is_still_fast():
    fast = ictal(T, 60, 100, (22, 8)) * np.clip((T - 55) / 80, 0, 1)
    (alert,) = seizures(np.where(T > 60, 0.4, 1) * QUIET + fast * [1, 1, 0, 0])
    assert 60 < alert.raised_s < 80
    assert "fast activity" in alert.summary


def test_it_is_armed_within_10_s_and_sees_a_seizure_that_is_under_way():
    pipeline = pipeline_for(QUIET, RATE, "eeg")
    pipeline.feed(rows_of(QUIET[: 10 * RATE]))
    assert not {"seizure", "seizure_burden"} & set(pipeline.unarmed)
    (alert,) = seizures(QUIET + ictal(T, -20, 40))
    assert alert.raised_s < 15
    assert 36 < alert.ended_s <= 50  # late, since it has no baseline to return to


@pytest.mark.parametrize(
    ("involved", "words"),
    [("F8 T4 T6", "right temporal"), ("Fp1 F3", "left frontal"), (" ".join(TEN_TWENTY), "generalised")],
)
def test_the_summary_says_where(involved, words):
    field = np.isin(TEN_TWENTY, involved.split())
    x = 10 * background(110, RATE, len(field)) + ictal(T, 60, 90) * field
    (alert,) = seizures(x, names=TEN_TWENTY)
    assert words in alert.summary
    assert sorted(alert.channels) == sorted(involved.split())


def test_the_order_and_the_gain_of_the_channels_change_nothing():
    x = QUIET + 0.3 * ictal(T, 60, 90) * [0, 1, 1, 0]
    names = ["F7", "T3", "T5", "O1"]
    one, other = (
        [m.seizure_margin for m in results.measurements]
        for results in (analysed(x, names=names), analysed(1e-6 * x[:, ::-1], names=names[::-1]))
    )
    assert one == pytest.approx(other, abs=0.05)


def test_a_higher_sensitivity_alarms_sooner():
    low, high = (seizures(QUIET + ictal(T, 60, 90), sensitivity=each)[0].raised_s for each in (1, 9))
    assert high < low - 4


def test_a_seizure_of_five_minutes_escalates_and_the_next_is_found_too():
    x = with_rhythm(with_rhythm(background(480), 60, 400, hz=4), 455, 480, hz=4)
    states = [alert for alert in analysed(x, 64).alerts if alert.kind == "seizure"]
    assert [(a.escalated, a.ended_s is None) for a in states] == [
        (False, True),
        (True, True),
        (True, False),
        (False, True),
    ]
    assert "five minutes" in states[1].summary


def test_the_heart_rate_joins_the_evidence_in_a_mixed_stream():
    heart = ecg(beat_times((62, 65), (47, 115)), 110, RATE)
    (alert,) = seizures(np.column_stack([heart, QUIET + ictal(T, 60, 90)]), kind=["ecg", *["eeg"] * 4])
    assert alert.evidence[-1].measure == "heart_rate"
    assert (alert.evidence[-1].value, alert.evidence[-1].baseline) == pytest.approx((115, 65), abs=3)
    assert "c0" not in alert.channels


def test_other_channels_get_no_clinical_alarm():
    assert {alert.kind for alert in analysed(QUIET + ictal(T, 70, 110), kind="other").alerts} == {
        "transition"
    }


def test_an_answer_that_stays_just_under_the_threshold_does_not_keep_the_alarm_on():
    (span,) = seizures_in([(t, 5.0 if 10 <= t < 40 else -0.5) for t in range(600)], 5)
    assert 40 < span.ended_s < 75
