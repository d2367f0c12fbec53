"""Checkpoints. Leaving a `Rig` is a crash."""

import gzip
from pathlib import Path

import numpy as np
import pytest

from streammon.alerts.event import NOBODY, Author
from streammon.core.errors import InputError
from streammon.monitor.storage import disk
from tests.support.ecg import beat_times, ecg
from tests.support.frames import json_frames
from tests.support.monitor import Outcome, Rig
from tests.support.signals import background, with_rhythm

SIGNAL = with_rhythm(background(220), 100, 160)
FRAMES = json_frames(SIGNAL, run="a", time=None)


def crash_after(folder, seconds):
    with Rig(folder) as rig:
        rig.feed(FRAMES[:seconds])
        rig.let_pass(1)
    return rig


def logged(rig, kind):
    return [alert for alert in rig.newest() if alert.kind == kind]


@pytest.mark.parametrize("stop_s", [80, 125])
@pytest.mark.slow
def test_an_orderly_restart_changes_no_result(tmp_path, stop_s):
    with Rig(tmp_path) as first:
        first.feed(FRAMES[:stop_s])
        first.stop()
    with Rig(tmp_path) as second:
        second.feed(FRAMES[stop_s:])
        second.stop()
    whole = Outcome(FRAMES)
    assert [(s, a.id, a.ended_s) for s, a in first.alerts + second.alerts] == [
        (s, a.id, a.ended_s) for s, a in whole.alerts
    ]
    assert first.measures_and_tests()[0] | second.measures_and_tests()[0] == whole.measures_and_tests()[0]


def test_after_a_crash_there_is_no_warm_up_and_only_what_never_came_is_missing(tmp_path):
    crash_after(tmp_path, 90)
    with Rig(tmp_path) as rig:
        rig.feed(FRAMES[95:125])
        assert rig.kinds() == ["seizure", "transition"]
        assert rig.last("seizure").onset_s == pytest.approx(100, abs=3)
        assert rig.metric("samples_missing_total", stream="bed-1") == 5 * 64


@pytest.mark.parametrize("stale", [False, True])
def test_a_crash_in_a_seizure_gives_no_second_alarm_and_keeps_the_acknowledgement(
    tmp_path, monkeypatch, stale
):
    with Rig(tmp_path) as first:
        first.feed(FRAMES[:90])
        with monkeypatch.context() as patch:
            if stale:
                patch.setattr(disk, "free_bytes", lambda _folder: 0)
            first.feed(FRAMES[90:125])
        first.monitor.tracker.acknowledge(first.last("seizure").id, Author("someone"))
    with Rig(tmp_path) as second:
        second.feed(FRAMES[140:])
        (seizure,) = logged(second, "seizure")
    assert second.kinds() == []
    assert (seizure.acknowledged, seizure.ended_s) == (True, pytest.approx(162, abs=3))


def test_a_crash_in_a_streams_first_seconds_gives_no_second_alarm(tmp_path, monkeypatch):
    frames = json_frames(ecg(beat_times((40, 170)), 40, 64), kind="ecg", run="a")
    with Rig(tmp_path) as first:
        first.feed(frames[:2])
        first.let_pass(1)
        with monkeypatch.context() as patch:
            patch.setattr(disk, "free_bytes", lambda _folder: 0)
            first.feed(frames[2:18])
            first.let_pass(1)
        assert "tachycardia" in first.kinds()
    with Rig(tmp_path) as second:
        second.feed(frames[18:])
        assert [alert.ended_s for alert in logged(second, "tachycardia")] == [None]


def test_a_stream_that_does_not_return_after_a_restart_is_lost_once(tmp_path):
    crash_after(tmp_path, 30)
    for raised in (["stream_lost"], []):
        with Rig(tmp_path) as rig:
            rig.let_pass(12)
            assert rig.kinds() == raised
    with Rig(tmp_path) as rig:
        rig.feed(FRAMES[30:32])
        rig.let_pass(1)
        assert rig.kinds("ended") == ["stream_lost"]


def test_a_new_run_long_after_a_restart_is_a_new_stream_and_ends_the_old_alerts(tmp_path):
    crash_after(tmp_path, 125)
    with Rig(tmp_path) as rig:
        rig.now += 100
        rig.feed(json_frames(background(10), run="b"))
        assert rig.kinds("ended") == ["seizure", "transition"]
        status = rig.bed.status
        assert (status.time_s, status.learning) == (10, False)


def test_a_reset_is_not_undone_by_a_crash(tmp_path):
    with Rig(tmp_path) as rig:
        rig.feed(FRAMES[:90])
        rig.do(lambda: rig.bed.admit("", NOBODY))
    with Rig(tmp_path) as rig:
        assert (rig.bed.layout, rig.bed.status.learning, len(rig.monitor.stays.all)) == (None, True, 2)


@pytest.mark.parametrize("action", ["reset", "retire"])
def test_a_new_patient_inherits_no_silence(tmp_path, action):
    with Rig(tmp_path) as rig:
        rig.feed(FRAMES[:5])
        rig.monitor.tracker.silence("bed-1", 600, NOBODY)
        rig.do(lambda: rig.bed.admit("", NOBODY) if action == "reset" else rig.monitor.retire(rig.bed))
        assert rig.monitor.tracker.silence_left_s("bed-1") == 0
    with Rig(tmp_path) as rig:
        assert rig.monitor.tracker.silence_left_s("bed-1") == 0


@pytest.mark.parametrize(
    ("spoil", "settings", "cause"),
    [
        (lambda content: b"", {}, "damaged"),
        (lambda content: content[:-1000], {}, "damaged"),
        (lambda content: content[:5000] + bytes([content[5000] ^ 1]) + content[5001:], {}, "damaged"),
        (lambda content: content.replace(b"checkpoint\n\x03", b"checkpoint\n\x63"), {}, "format 99"),
        (lambda content: content, {"measures": {"ar_order": 8}}, "other settings for measures"),
    ],
)
@pytest.mark.slow
def test_a_checkpoint_that_does_not_fit_is_set_aside(tmp_path, caplog, spoil, settings, cause):
    crash_after(tmp_path, 125)
    file = tmp_path / "checkpoints" / "bed-1.checkpoint"
    file.write_bytes(content := spoil(file.read_bytes()))
    with Rig(tmp_path, **settings) as rig:
        assert file.with_suffix(".unusable").read_bytes() == content
        assert [(a.kind, a.ended_s is None) for a in rig.monitor.tracker.active.values()] == [
            ("seizure", False)
        ]
        rig.let_pass(1)
        assert cause in caplog.text
        rig.feed(FRAMES[130:140])
        rig.let_pass(2)
        assert rig.bed.feed.received == 10 * 64


def test_a_new_limit_keeps_the_baseline(tmp_path):
    crash_after(tmp_path, 90)
    with Rig(tmp_path, seizure={"sensitivity": 7.0}, heart={"tachycardia_bpm": 150.0}) as rig:
        assert not rig.bed.status.learning


def test_two_monitors_cannot_share_a_state_directory(tmp_path):
    with Rig(tmp_path), pytest.raises(InputError, match="another monitor"):
        Rig(tmp_path)


def test_a_stored_checkpoint_of_format_1_still_resumes(tmp_path):
    """It was taken after 100 s of simulated signal."""
    (tmp_path / "checkpoints").mkdir()
    stored = gzip.decompress((Path(__file__).parents[1] / "released" / "checkpoint-1.gz").read_bytes())
    (tmp_path / "checkpoints" / "bed-1.checkpoint").write_bytes(stored)
    x = np.column_stack(
        [with_rhythm(background(150, channels=2), 125, 150), ecg(beat_times((149, 70)), 150, 64)]
    )
    with Rig(tmp_path, streams={"expected": ["bed-1"]}) as rig:
        rig.feed(json_frames(x, kind=["eeg", "other", "ecg"], run="a")[100:])
        assert rig.metric("checkpoints_total", outcome="restored") == 1
        assert (rig.metric("analysis_errors_total", stream="bed-1"), rig.kinds()) == (
            0,
            ["seizure", "transition"],
        )
