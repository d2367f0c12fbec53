"""No bed, sender or disk holds up another bed's alarm. `scripts/alarm_delay.py` measures the delays."""

import contextlib
import threading

import numpy as np
import pytest
import zmq

from streammon.core.channels import make_layout
from streammon.monitor import own_alarms
from streammon.monitor.storage import disk
from streammon.monitor.storage.alert_log_file import AlertLogFile
from streammon.transport.frame import Frame, encode_frame
from tests.support.ecg import beat_times, ecg, with_fibrillation
from tests.support.frames import json_frames
from tests.support.monitor import NoWorkers, Rig
from tests.support.processes import ZmqSubscriber, push, wait_until
from tests.support.signals import background, rows_of

FIBRILLATING = json_frames(with_fibrillation(40, 20, 40), kind="ecg", run="a")
CALM = json_frames(ecg(beat_times((199, 70)), 200, 64), kind="ecg", run="a")


def packed(rows, rate, size, kind="eeg", repeats=1):
    layout = make_layout(rate, [f"c{k}" for k in range(rows.shape[1])], kind)
    return [
        encode_frame(Frame("heavy", k * len(rows) + start, layout, rows[start : start + size], "a"))
        for k in range(repeats)
        for start in range(0, len(rows), size)
    ]


def noise(rows, channels):
    return np.random.default_rng(0).standard_normal((rows, channels), np.float32)


HEAVY = {
    "four hours in one frame": lambda: packed(
        np.tile(rows_of(ecg(beat_times((59, 70)), 60)), (240, 1)), 250, 10**7, "ecg"
    ),
    "frames of a minute": lambda: packed(noise(60 * 256, 19), 256, 60 * 256, repeats=30),
    "frames of a second": lambda: packed(noise(60 * 256, 19), 256, 256, repeats=30),
    "a wrong rate": lambda: packed(noise(60 * 256, 19), 1, 32, repeats=60),
    "1,024 channels": lambda: packed(noise(1000, 1024), 1000, 1000, repeats=30),
}


@pytest.mark.slow
@pytest.mark.parametrize("heavy", HEAVY)
def test_a_fibrillation_overtakes_another_senders_backlog(start_monitor, heavy):
    monitor = start_monitor()
    with (
        zmq.Context() as context,
        context.socket(zmq.PUSH) as sender,
        ZmqSubscriber(monitor.published) as heard,
    ):
        sender.hwm = sender.linger = 0
        sender.connect(monitor.samples)
        for frame in HEAVY[heavy]():
            sender.send(frame)
        wait_until(lambda: monitor.metric("samples_received_total", stream="heavy"))
        push(monitor.samples, FIBRILLATING)
        alarm, *_ = wait_until(lambda: heard.on("alerts", "bed-1"))
        assert (alarm["kind"], monitor.metric("analysis_lag_seconds", stream="heavy") > 4) == (
            "ventricular_arrhythmia",
            True,
        )


@pytest.mark.slow
def test_a_sender_alone_waits_and_loses_nothing_however_large_its_frames(start_monitor):
    monitor, frames = start_monitor(), packed(noise(2**21, 1), 100_000, 2**21, repeats=14)
    push(monitor.samples, frames)
    monitor.wait_for_samples("heavy", 14 * 2**21)
    assert monitor.metric("frames_rejected_total", reason="overload") == 0


@pytest.mark.slow
def test_a_new_sender_does_not_wait_for_an_upload_that_has_filled_its_queue(start_monitor):
    monitor, rows = start_monitor(), 800 * 256
    push(monitor.samples, packed(noise(rows, 19), 256, rows, repeats=6))
    wait_until(lambda: (monitor.metric("samples_received_total", stream="heavy") or 0) >= 3 * rows)
    with zmq.Context() as context, context.socket(zmq.PUSH) as sender:
        sender.connect(monitor.samples)
        for frame in FIBRILLATING:
            sender.send(frame)
        wait_until(lambda: monitor.metric("samples_received_total", stream="bed-1"))
    # Had it waited for room, under 32 MiB of the upload would have been left.
    assert monitor.json("/api/v1/streams/heavy")["time_s"] < 600


def test_signal_that_waits_in_the_socket_is_lag_and_sounds():
    with Rig() as rig:
        rig.live(CALM[:70])
        assert rig.tile()["state"] == "quiet"
        rig.monitor.note_unread("socket", True)
        for frame in CALM[70:80]:
            rig.let_pass(3)
            rig.feed([frame])
        assert (rig.tile()["state"], rig.tile()["lag_s"]) == ("behind", pytest.approx(20, abs=2))
        assert [(alert.kind, alert.priority) for alert in rig.sounding()] == [("overload", "medium")]
        rig.monitor.note_unread("socket", False)
        assert rig.tile()["lag_s"] == 0


@pytest.mark.parametrize(("seconds", "sounding"), [(25, []), (35, ["overload"])])
def test_a_replay_that_ran_ahead_may_wait_half_a_minute_to_its_last_frame(seconds, sounding):
    with Rig(launcher=NoWorkers(), streams={"lost_after_s": 600}) as rig:
        rig.monitor.engine.can_alarm.set()
        rig.feed(CALM[:60], wait=False)
        backlog = rig.bed.backlog
        backlog.finish_batch(rig.clock(), 0)
        while backlog.seconds > 4:
            backlog.take_batch(rig.clock())
            backlog.finish_batch(rig.clock(), 0)
        rig.let_pass(seconds, wait=False)
        assert [alert.kind for alert in rig.sounding()] == sounding


def test_another_senders_flood_is_no_lag_of_a_bed_that_keeps_up():
    with Rig() as rig:
        rig.monitor.note_unread("socket", True)
        rig.live(CALM[:70])
        assert (rig.tile()["state"], rig.tile()["lag_s"], rig.alerts) == ("quiet", 0, [])


def test_without_a_worker_the_watchdog_still_runs():
    with Rig(launcher=NoWorkers(), streams={"expected": ["bed-2"]}) as rig:
        for frame in CALM[:32]:
            rig.feed([frame], wait=False)
            rig.let_pass(1, wait=False)
        assert sorted((alert.stream, alert.kind) for alert in rig.sounding()) == [
            ("bed-1", "overload"),
            ("bed-2", "overload"),
            ("bed-2", "stream_lost"),
        ]
        assert (rig.tile()["state"], bool(rig.monitor.why_unhealthy())) == ("behind", True)
    with Rig(launcher=NoWorkers()) as rig:
        rig.let_pass(31)
        assert rig.monitor.why_unhealthy() == "no worker has started"


@contextlib.contextmanager
def hung_disk(monkeypatch):
    released = threading.Event()
    for owner, name in ((AlertLogFile, "write"), (disk, "write_whole")):
        write = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given, write=write: released.wait(240) and write(*given))
    try:
        yield
    finally:
        released.set()


def test_while_the_disk_hangs_alarms_sound_and_are_delivered_and_later_they_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(own_alarms, "_SLOW_WRITE_S", 0.1)
    delivered = []

    def raised():
        return [event.alert.kind for event in delivered if event.action == "raised"]

    with Rig(tmp_path, delivered=delivered) as rig:
        rig.feed(json_frames(background(5), stream="bed-2"))
        with hung_disk(monkeypatch):
            rig.do(lambda: [rig.monitor.accept(frame) for frame in FIBRILLATING], for_the_disk=False)
            wait_until(lambda: rig.do(rig.tick, for_the_disk=False) or len(raised()) == 3)
            assert sorted(rig.kinds()) == sorted(raised())
            assert {alert.kind for alert in rig.newest()} == {
                "storage_failed",
                "transition",
                "ventricular_arrhythmia",
            }
            assert "does not answer" in rig.last("storage_failed").summary
        rig.do(lambda: None)
        rig.let_pass(1)
        assert rig.kinds("ended") == ["storage_failed"]
    with Rig(tmp_path) as rig:
        assert [alert.kind for alert in rig.sounding()] == ["ventricular_arrhythmia"]
