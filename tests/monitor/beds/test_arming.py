import numpy as np
import pytest

from streammon.alerts.arming import CLINICAL_KINDS
from streammon.core.channels import kind_in_stream, kind_of
from streammon.detectors.ecg.cardiac_alarms import CardiacAlarms
from tests.support.ecg import beat_times, ecg
from tests.support.frames import json_frames
from tests.support.monitor import Rig
from tests.support.signals import background

SIGNAL = np.column_stack([background(90), ecg(beat_times((89, 70)), 90, 64)])


def clinical(rig):
    armed, unarmed = rig.arming()
    assert not set(armed) & set(unarmed)
    assert all(kind in armed or kind in unarmed for kind in CLINICAL_KINDS)
    return [unarmed.get(kind) for kind in ("seizure", "asystole", "tachycardia")]


def test_each_alarm_is_armed_or_says_why_not_as_the_stream_goes():
    x = SIGNAL.copy()
    x[70 * 64 :, 1] = x[80 * 64 :, 0] = 0
    frames = json_frames(x, kind=["eeg", "ecg"])
    with Rig(streams={"expected": ["bed-1"]}) as rig:
        assert clinical(rig) == ["no signal"] * 3
        for part, expected in [
            (frames[:2], ["learning"] * 3),
            (frames[2:70], [None] * 3),
            (frames[70:80], [None, "bad signal", "bad signal"]),
            (frames[80:], ["bad signal"] * 3),
        ]:
            rig.feed(part)
            assert clinical(rig) == expected
            assert rig.metric("alarm_armed", stream="bed-1", kind="seizure") == (expected[0] is None)
        assert rig.metric("alarm_unarmed", stream="bed-1", kind="asystole", reason="bad signal") == 1
        rig.let_pass(5)
        assert clinical(rig) == ["no signal"] * 3


def test_an_alarm_whose_detector_fails_is_not_called_armed(monkeypatch):
    monkeypatch.setattr(CardiacAlarms, "update", lambda *_: 1 / 0)
    with Rig() as rig:
        rig.feed(json_frames(SIGNAL, kind=["eeg", "ecg"]))
        assert clinical(rig) == [None, "analysis failing", "analysis failing"]


@pytest.mark.parametrize(
    ("rate", "kind", "reasons"),
    [(64, "other", ["no such channel"] * 3), (30, "eeg", ["rate too low", *["no such channel"] * 2])],
)
def test_a_stream_that_no_clinical_alarm_watches_says_so_once(caplog, rate, kind, reasons):
    with Rig() as rig:
        for run in "ab":
            rig.feed(json_frames(background(20), rate, kind=kind, run=run))
            rig.let_pass(20)
        assert clinical(rig)[1:] == reasons[1:]
        assert rig.arming()[1]["seizure"] == reasons[0]
    assert caplog.text.count("NO SEIZURE OR CARDIAC ALARM") == 1


def test_the_configuration_says_what_a_channel_is(caplog):
    with Rig(montage=[{"kinds": {"c1": "ecg"}}]) as rig:
        rig.feed(json_frames(SIGNAL, kind="other"))
        assert clinical(rig) == ["no such channel", None, None]
    assert "NO SEIZURE" not in caplog.text


@pytest.mark.parametrize(
    ("name", "channel_type", "kind"),
    [
        ("ECGBIT0", "20:16:07:18:15:58", "ecg"),
        ("EEGBIT1", "20:16:07:18:15:58", "eeg"),
        ("nSeq", "20:16:07:18:15:58", "other"),
        ("Fp1", "my amplifier", "eeg"),
        ("lead", "ECG raw", "ecg"),
        ("ECG", "misc", "ecg"),
        ("Fp1", "EOG", "other"),
        ("AF3", "Contact-Quality", "other"),
        ("x", "Gaze", "other"),
        ("x", "EEG", None),
    ],
)
def test_a_type_that_means_nothing_does_not_overrule_a_name(name, channel_type, kind):
    assert kind_of(name, channel_type) == kind


@pytest.mark.parametrize(
    ("name", "stream_type", "kind"),
    [
        ("Resp", "ECG", "other"),
        ("Accel X", "ECG", "other"),
        ("ch1", "ECG", "ecg"),
        ("ch1", "Raw", None),
        ("ch1", "Physio", None),
        ("AF3", "Contact-Quality", "other"),
    ],
)
def test_a_streams_type_says_only_what_a_channels_name_leaves_open(name, stream_type, kind):
    assert kind_in_stream(name, "", stream_type) == kind
