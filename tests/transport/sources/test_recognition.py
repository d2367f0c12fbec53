"""Live streams whose sender names no kinds. All signals are simulated."""

import numpy as np
import pytest

from streammon.core.channels import make_layout
from streammon.transport.sources.timed_rows import TimedRows
from tests.support.ecg import RATE, beat_times, ecg
from tests.support.frames import json_frames
from tests.support.monitor import Rig
from tests.support.signals import background

ARREST = ecg(beat_times((35, 70)), 45)
ROWS = np.column_stack([background(45, RATE), ARREST, np.arange(len(ARREST)) % 256])


def kinds(rig):
    return rig.bed.layout.kinds


def test_heartbeats_and_a_counter_are_recognised_and_stay_so_after_a_restart(tmp_path, caplog):
    frames = json_frames(ROWS, RATE, RATE, "x", run="a")
    with Rig(tmp_path) as rig:
        rig.feed(frames[:30])
        assert kinds(rig) == ("eeg", "ecg", "other")
        rig.stop()
    assert "x1: it shows heartbeats" in caplog.text
    with Rig(tmp_path) as rig:
        rig.feed(frames[30:])
        assert (rig.bed.feed.starts, "asystole" in rig.kinds()) == (1, True)


@pytest.mark.parametrize(
    ("sent", "tables"), [({"kind": "eeg"}, {}), ({}, {"montage": [{"kinds": {"x1": "eeg"}}]})]
)
def test_the_sender_and_the_configuration_overrule_it(sent, tables):
    with Rig(**tables) as rig:
        rig.feed(json_frames(ROWS[: 15 * RATE, :2], RATE, RATE, "x", **sent))
        assert kinds(rig) == ("eeg", "eeg")


def test_a_channel_that_begins_to_vary_is_watched_again():
    rows = background(40, 64, 2)
    rows[: 14 * 64, 1] = 0
    with Rig() as rig:
        rig.feed(json_frames(rows, prefix="x")[:13])
        assert kinds(rig) == ("eeg", "other")
        rig.feed(json_frames(rows, prefix="x")[13:])
        assert kinds(rig) == ("eeg", "eeg")


def test_a_jump_of_the_timestamps_is_a_gap_only_if_that_time_has_passed():
    now, lost = [0.0], []
    rows = TimedRows(
        "bed", make_layout(100, ["Cz"]), lambda _, __, count, markers: lost.append(count), lambda: now[0]
    )
    for second, jump_s in ((0, 0), (1, 0), (2, 200_000), (3, 0), (4, 0), (5, 0), (6, 0), (37, 0)):
        now[0] = second + 1
        rows.push(np.zeros((100, 1), np.float32), jump_s + second + np.arange(100) / 100)
    assert lost == [None, 0, 0, 0, 0, 0, 0, 3000]
