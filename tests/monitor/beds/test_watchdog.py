"""`stream_lost`, `overload`, limits and retirement."""

import threading

import pytest

from streammon.alerts.event import NOBODY
from streammon.monitor.beds import backlog
from streammon.pipeline.pipeline import Pipeline
from tests.support.frames import json_frame, json_frames
from tests.support.monitor import Rig
from tests.support.signals import background, with_rhythm

FRAMES = json_frames(background(30))


def test_a_stream_that_stops_is_one_alarm_until_it_comes_back():
    with Rig() as rig:
        rig.feed(FRAMES[:10])
        rig.let_pass(10)
        assert rig.alerts == []
        rig.let_pass(30)
        assert (rig.last("stream_lost").onset_s, rig.last("stream_lost").priority) == (10, "medium")
        assert rig.metric("alert_active", stream="bed-1", kind="stream_lost") == 1
        rig.feed(FRAMES[10:12])
        rig.let_pass(1)
        assert [state for state, _ in rig.alerts] == ["raised", "ended"]


@pytest.mark.parametrize("useless", [FRAMES[9], json_frame(data=[[1]])], ids=["repeated", "rejected"])
def test_frames_that_bring_no_signal_do_not_hide_the_loss(useless):
    with Rig() as rig:
        rig.feed(FRAMES[:10])
        for _ in range(12):
            rig.feed([useless])
            rig.let_pass(1)
        assert rig.kinds() == ["stream_lost"]


def test_a_sender_of_long_frames_is_given_time_for_the_next():
    with Rig() as rig:
        for frame in json_frames(background(60), size=20 * 64):
            rig.feed([frame])
            rig.let_pass(20)
        assert rig.alerts == []


def test_an_expected_stream_that_never_comes_is_an_alarm_and_is_never_retired():
    with Rig(streams={"expected": ["bed-1"], "retire_after_s": 15}) as rig:
        rig.let_pass(30)
        assert [(s, a.summary[:13]) for s, a in rig.alerts] == [("raised", "No signal has")]
        rig.feed(FRAMES[:1])
        rig.let_pass(1)
        assert rig.kinds("ended") == ["stream_lost"]


def test_a_monitor_that_was_paused_does_not_blame_its_streams():
    with Rig() as rig:
        rig.feed(FRAMES[:10])
        rig.now += 100
        rig.let_pass(5)
        assert rig.alerts == []


def test_a_fast_replay_that_keeps_the_monitor_busy_does_not_hide_a_loss():
    replay = json_frames(background(13 * 30), stream="replay")
    with Rig() as rig:
        rig.feed(FRAMES[:10])
        for second in range(13):
            rig.feed(replay[30 * second : 30 * second + 30], wait=False)
            assert rig.monitor.beds["replay"].lag_s > 8
            rig.let_pass(1)
        assert rig.last("stream_lost").stream == "bed-1"


def test_an_idle_stream_is_retired_with_its_metrics_but_its_latched_alarm_stays():
    with Rig(streams={"retire_after_s": 20}) as rig:
        rig.feed(json_frames(with_rhythm(background(100), 70, 100)))
        rig.let_pass(9)
        assert rig.metric("spectral_entropy", stream="bed-1", channel="c0") > 0
        rig.let_pass(10)
        assert rig.metric("spectral_entropy", stream="bed-1", channel="c0") is None
        assert rig.metric("samples_received_total", stream="bed-1") == 6400
        rig.let_pass(3)
        assert (rig.monitor.beds, rig.metric("buffer_bytes"), rig.metric("streams_retired_total")) == (
            {},
            0,
            1,
        )
        assert rig.metric("samples_received_total", stream="bed-1") is None
        assert rig.kinds("ended") == ["seizure", "stream_lost", "transition"]
        assert [alert.kind for alert in rig.monitor.tracker.active.values()] == ["seizure"]
        assert rig.metric("alert_unacknowledged", stream="bed-1", kind="seizure") == 1


def test_streams_past_the_limit_are_refused_until_one_is_lost():
    with Rig(limits={"streams": 2}) as rig:
        rig.feed(json_frame(stream=name) for name in "abca")
        assert rig.metric("frames_rejected_total", reason="too_many_streams") == 1
        rig.let_pass(12)
        rig.feed([json_frame(stream="c")])
        assert list(rig.monitor.beds) == ["b", "c"]


def test_a_layout_that_needs_too_much_memory_is_refused_and_harms_no_stream():
    huge = {"rate": 200_000, "kind": "other", "channels": list(map(str, range(1024))), "data": [[0] * 1024]}
    with Rig() as rig:
        rig.feed([*FRAMES[:10], json_frame(**huge), json_frame(**huge, stream="huge"), *FRAMES[10:]])
        assert rig.metric("frames_rejected_total", reason="memory") == 2
        assert [(s.name, s.feed.received, s.feed.starts) for s in rig.monitor.beds.values()] == [
            ("bed-1", 30 * 64, 1)
        ]


def test_when_memory_is_full_only_the_stream_that_filled_it_is_refused():
    flood = json_frames(background(3 * 2**18, 1), rate=30_000, size=2**16, stream="flood")
    with Rig(limits={"memory_mb": 25}) as rig:
        rig.feed([FRAMES[0], *flood, *FRAMES[1:]])
        assert rig.metric("frames_rejected_total", reason="memory") > 0
        assert rig.metric("samples_received_total", stream="flood") > 0
        assert rig.metric("samples_received_total", stream="bed-1") == 30 * 64


def test_refused_frames_raise_overload_which_ends_after_a_calm(monkeypatch):
    monkeypatch.setattr(backlog, "_MOST_BYTES", 5_000)
    with Rig(streams={"lost_after_s": 999}) as rig:
        rig.feed(FRAMES)
        rig.let_pass(29)
        ((_, alert),) = rig.alerts
        assert (alert.kind, alert.priority, alert.evidence[0].measure) == (
            "overload",
            "medium",
            "refused_frames",
        )
        rig.let_pass(3)
        assert rig.kinds("ended") == ["overload"]


def test_a_stuck_stream_is_an_alarm_and_fails_the_health_check(monkeypatch):
    feed, released = Pipeline.feed, threading.Event()
    with Rig() as rig:
        rig.feed(FRAMES[:1])
        monkeypatch.setattr(Pipeline, "feed", lambda *given: released.wait(60) and feed(*given))
        rig.feed(FRAMES[1:], wait=False)
        rig.let_pass(30, wait=False)
        assert rig.monitor.why_unhealthy() == ""
        rig.let_pass(2, wait=False)
        assert "stuck" in rig.monitor.why_unhealthy()
        assert (rig.kinds(), "stuck" in rig.last("overload").summary) == (["overload"], True)
        rig.do(released.set)
        assert rig.monitor.why_unhealthy() == ""


def test_a_reset_ends_the_alerts_and_learns_anew_on_the_same_rows():
    frames = json_frames(with_rhythm(background(170), 70, 170))
    with Rig() as rig:
        rig.feed(frames[:100])
        rig.do(lambda: rig.bed.admit("", NOBODY))
        assert rig.last("seizure").summary.endswith("then a new patient was admitted.")
        assert rig.bed.status.learning
        rig.feed(frames[100:])
        assert rig.kinds("ended") == ["seizure", "transition"]
        assert rig.kinds() == ["seizure", "seizure", "transition"]  # the seizure is seen anew
        assert rig.bed.status.time_s == 170
        assert rig.metric("samples_missing_total", stream="bed-1") == 0
