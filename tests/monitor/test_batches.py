"""When frames that complete no window are analysed."""

import pytest

from tests.support.frames import json_frames
from tests.support.monitor import Rig
from tests.support.signals import background


def analysed_s(beds, apart_s, viewed=False):
    """How far each bed's analysis has come, once 5.75 s of it are there."""
    frames = [json_frames(background(5.75), size=16, stream=f"bed-{k}") for k in range(beds)]
    arrivals = [(n / 4 + k * apart_s, k, frame) for k in range(beds) for n, frame in enumerate(frames[k])]
    with Rig() as rig:
        for rig.now, _, frame in sorted(arrivals):
            rig.feed([frame])
            if viewed:
                rig.monitor.streams["bed-0"].viewed_at = rig.now
        return [stream.status.time_s for stream in rig.monitor.streams.values()]


@pytest.mark.parametrize(("apart_s", "reached_s"), [(0.1, 5.0), (0.0, 5.5)])
def test_only_beds_in_step_get_batches_between_their_windows(apart_s, reached_s):
    assert analysed_s(10, apart_s) == [reached_s] * 10


def test_a_bed_whose_traces_are_on_show_gets_them_too():
    assert analysed_s(2, 0.1, viewed=True) == [5.5, 5.0]


def test_the_last_frames_before_a_pause_do_not_wait():
    with Rig() as rig:
        for frame in json_frames(background(5.25), size=16):
            rig.feed([frame])
        assert rig.monitor.streams["bed-1"].status.time_s == 5
        rig.let_pass(1)
        assert rig.monitor.streams["bed-1"].status.time_s == 5.25
