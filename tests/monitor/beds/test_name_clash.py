import asyncio
import itertools

import msgspec
import numpy as np
import pytest

from streammon.alerts.event import NOBODY
from streammon.cli.doctor.running import check_metrics, check_streams
from streammon.monitor.web.metrics.exposition import exposition
from streammon.monitor.web.stream_summary import stream_summary
from tests.support.ecg import beat_times, ecg, with_fibrillation
from tests.support.frames import json_frame, json_frames
from tests.support.monitor import Rig

FIRST, SECOND = with_fibrillation(80, 50, 80), ecg(beat_times((79, 90)), 80, 64, seed=1)


def frames(x, start=0, names=("II",), **more):
    rows = np.repeat(x[:, np.newaxis], len(names), axis=1)
    return [
        json_frame(
            index=start + k, rate=64, channels=names, kind="ecg", data=rows[k : k + 64].tolist(), **more
        )
        for k in range(0, len(x), 64)
    ]


CLASHES = {
    "in step": (frames(FIRST), frames(SECOND)[10:]),
    "two seconds behind": (frames(FIRST), frames(SECOND)[8:]),
    "from zero": (frames(FIRST), frames(SECOND)),
    "far behind": (frames(FIRST, 10**6), frames(SECOND)),
    "other channels": (frames(FIRST), frames(SECOND, names=("I", "II"))),
    "other runs": (frames(FIRST, run="a"), frames(SECOND, run="b")),
    "one run": (frames(FIRST, run="a"), frames(SECOND, run="a")),
}


@pytest.mark.parametrize("clash", CLASHES)
def test_two_senders_sound_an_alarm_and_the_first_is_still_watched(clash):
    first, second = CLASHES[clash]
    with Rig() as rig:
        rig.live(first[:10])
        rig.live(first[10:20], second[:10])
        (alarm,) = (alert for alert in rig.sounding() if alert.kind == "name_clash")
        assert (alarm.priority, "name bed-1" in alarm.summary) == ("medium", True)
        rig.live(first[20:70], second[10:60])
        # Until the clash was seen, a frame from zero was a restart, which left a gap.
        kinds = {alert.kind for alert in rig.sounding()} - {"signal_quality"}
        assert kinds == {"name_clash", "ventricular_arrhythmia"}
        assert rig.metric("stream_restarts_total", stream="bed-1") < 10
        assert rig.metric("frames_dropped_total", reason="name_clash") >= 50
        rig.live(first[70:])
        assert (rig.last("name_clash").ended_s is None, len(rig.monitor.stays.all)) == (False, 1)


@pytest.mark.parametrize("clash", ["from zero", "other runs"])
def test_the_sender_that_is_left_when_the_first_stops_is_another_patient(clash):
    first, second = CLASHES[clash]
    with Rig() as rig:
        rig.live(first[:20])
        rig.live(first[20:35], second[:15])
        rig.live(second[15:50])
        (alarm,) = rig.sounding()
        assert (len(rig.monitor.stays.all), "Check whose signal" in alarm.summary) == (2, True)
        rig.do(lambda: rig.monitor.tracker.acknowledge(alarm.id, NOBODY))
        rig.live(second[50:52])
        assert rig.bed.open_alerts == []
        assert rig.tile()["heart_rate_bpm"] == pytest.approx(90, abs=3)


def swapped(items):
    return [each for pair in zip(items[1::2], items[::2], strict=True) for each in pair]


ONE_SENDER = {
    "every frame twice": [each for frame in frames(SECOND) for each in (frame, frame)],
    "a second path, 20 s late": list(
        itertools.chain(frames(SECOND)[:20], *zip(frames(SECOND)[20:], frames(SECOND), strict=False))
    ),
    "out of order": swapped(frames(SECOND)),
    "overlapping frames": [frames(SECOND[k:], k)[0] for k in range(0, 40 * 64, 32)],
    "restarting, with runs": [each for k in range(20) for each in frames(SECOND[k * 64 :], run=str(k))[:3]],
    "restarting, without": [each for k in range(8) for each in json_frames(SECOND[k * 64 :], kind="ecg")[:9]],
}


@pytest.mark.parametrize("habit", ONE_SENDER)
def test_one_sender_is_never_taken_for_two(habit):
    with Rig() as rig:
        for frame in ONE_SENDER[habit]:
            rig.feed([frame])
            rig.now -= 0.5
            rig.let_pass(1)
        assert rig.metric("frames_dropped_total", reason="name_clash") == 0
        assert "name_clash" not in rig.kinds()


def test_the_doctor_names_a_clash_and_finds_no_fault_with_an_empty_bed():
    with Rig(streams={"expected": ["bed-2"]}) as rig:
        rig.do(lambda: rig.monitor.retire(rig.monitor.beds["bed-2"], NOBODY))
        rig.live(frames(FIRST, run="a")[:10], frames(SECOND, run="b")[:10])
        empty = msgspec.to_builtins(stream_summary(rig.monitor.beds["bed-2"], rig.monitor))
        assert [each.state for each in check_streams([empty], None)] == ["ok"]
        (clash,) = check_metrics(asyncio.run(exposition(rig.monitor, {})).decode())
        assert (clash.subject, clash.state) == ("bed-1", "failed")
