"""A bed's own limits, standby and stays."""

import json

import numpy as np
import pytest

import streammon
from streammon.alerts.event import Author
from streammon.config.loading import load_config
from streammon.core.errors import InputError
from tests.support.ecg import beat_times, ecg
from tests.support.frames import json_frames
from tests.support.monitor import Rig
from tests.support.signals import background, with_rhythm

NURSE = Author("nurse")
HEART = ecg(beat_times((129, 115)), 130, 128)
BEATS = json_frames(HEART, 128, 128, kind="ecg", run="a")
SEIZING = json_frames(with_rhythm(background(200), 100, 170), run="a")


def act(rig, action, *arguments):
    rig.do(lambda: getattr(rig.bed, action)(*arguments, NURSE))


def test_a_limit_is_one_beds_outlasts_a_crash_costs_no_baseline_and_ends_with_the_stay(tmp_path):
    with Rig(tmp_path) as rig:
        rig.feed(BEATS[:70] + json_frames(HEART, 128, 128, kind="ecg", stream="bed-2"))
        act(rig, "change_limits", {"heart": {"tachycardia_bpm": 110}})
        assert not rig.bed.status.learning
        assert rig.events()[0].detail == "heart.tachycardia_bpm from 130 to 110"
        assert rig.kinds() == []
    with Rig(tmp_path) as rig:
        rig.feed(BEATS[70:95])
        assert [(alert.stream, alert.kind) for alert in rig.sounding()] == [("bed-1", "tachycardia")]
        rig.do(lambda: rig.bed.admit("", NURSE))
        rig.feed(BEATS[95:])
        assert (rig.kinds(), rig.sounding()) == (["tachycardia"], [])


def test_the_configuration_gives_a_bed_its_limits_also_in_analyze():
    config = {"beds": {"bed-1": {"heart": {"tachycardia_bpm": 110}}}}
    for stream, kinds in (("bed-1", ["tachycardia"]), ("bed-2", [])):
        result = streammon.analyze(HEART[:4000], 128, kind="ecg", config=config, quick=True, stream=stream)
        assert [alert.kind for alert in result.alerts] == kinds


@pytest.mark.parametrize(
    ("bed", "message"),
    [
        ({"heart": {"tachycardia": 110}}, "'heart.tachycardia' is no setting of a bed"),
        ({"filter": {"highpass_hz": 1}}, "is no setting of a bed"),
        ({"heart": 110}, "'heart' is no setting"),
        ({"heart": {"bradycardia_bpm": 140}}, "must be below tachycardia_bpm"),
        ({"seizure": {"sensitivity": "high"}}, "seizure.sensitivity: expected float"),
        ({"alarms": {"off": ["stream_lost"]}}, "cannot hold 'stream_lost'"),
    ],
)
def test_a_wrong_setting_is_named(bed, message):
    with pytest.raises(InputError, match=message):
        load_config({"beds": {"bed-1": bed}})


def test_an_alarm_that_is_switched_on_during_its_event_sounds_at_once():
    with Rig() as rig:
        rig.feed(SEIZING[:50])
        act(rig, "change_limits", {"alarms": {"off": ["seizure"]}})
        rig.feed(SEIZING[50:130])
        assert (rig.sounding(), rig.arming()[1]["seizure"]) == ([], "switched off")
        act(rig, "change_limits", {"alarms": {"off": None}})
        assert [alert.kind for alert in rig.sounding()] == ["seizure"]
        act(rig, "change_limits", {"alarms": {"off": ["seizure"]}})
        assert rig.last("seizure").summary.endswith("its alarm was switched off.")


def test_standby_raises_nothing_learns_nothing_outlasts_a_restart_and_ends_by_the_clock(tmp_path):
    with Rig(tmp_path) as rig:
        rig.feed(SEIZING[:10])
        act(rig, "stand_by", 300)
        rig.feed(SEIZING[10:110])
        assert rig.bed.status.learning
        rig.stop()
    with Rig(tmp_path) as rig:
        rig.feed(SEIZING[110:140])
        rig.let_pass(20)
        assert (rig.kinds(), rig.arming()[1]["seizure"]) == ([], "standby")
        rig.now += 280
        rig.let_pass(1)
        rig.feed(SEIZING[140:155])
        assert "seizure" in [alert.kind for alert in rig.sounding()]
        assert rig.last("seizure").onset_s >= 137


def test_standby_ends_an_open_alarm_and_lasts_by_the_clock_however_fast_the_signal():
    with Rig() as rig:
        rig.feed(SEIZING[:120])
        act(rig, "stand_by", 20)
        assert rig.last("seizure").summary.endswith("the bed was put on standby.")
        rig.feed(SEIZING[120:145])
        rig.let_pass(19)
        assert (rig.kinds().count("seizure"), rig.metric("standby_left_seconds", stream="bed-1")) == (1, 1)
        rig.let_pass(1)
        rig.feed(SEIZING[145:165])
        assert (rig.kinds().count("seizure"), rig.metric("standby_left_seconds", stream="bed-1")) == (2, 0)


def test_what_waits_at_a_reset_is_still_the_last_patients():
    with Rig() as rig:

        def burst():
            for frame in SEIZING[:130]:
                rig.monitor.accept(frame)
            rig.bed.admit("B", NURSE)

        rig.do(burst)
        rig.feed(SEIZING[130:160])
        first, second = rig.monitor.stays.all.values()
        onsets_s = [[a.onset_s for a in rig.of_stay(stay) if a.kind == "seizure"] for stay in (first, second)]
        assert np.array(onsets_s) == pytest.approx(np.array([[100], [131]]), abs=4)
        assert (first.last_s, second.first_s, second.label) == (130, 130, "B")
        assert "B" not in json.loads(rig.messages[-1][1]).values()


def test_a_verdict_outlasts_the_detectors_later_word_and_silences_nothing():
    with Rig() as rig:
        rig.feed(SEIZING[:120])
        rig.monitor.tracker.judge(rig.last("seizure").id, "unsure", NURSE)
        rig.feed(SEIZING[120:])
        (alert,) = rig.sounding()
        assert (alert.verdict, alert.ended_s) == ("unsure", pytest.approx(170, abs=5))
