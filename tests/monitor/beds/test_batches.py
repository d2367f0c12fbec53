"""When frames that complete no window are analysed."""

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
                rig.monitor.beds["bed-0"].analysis.note_viewed()
        return [stream.status.time_s for stream in rig.monitor.beds.values()]


def test_frames_wait_until_they_complete_a_window():
    assert analysed_s(3, 0.1) == [5.0] * 3


def test_a_bed_whose_traces_are_on_show_gets_batches_in_between():
    assert analysed_s(2, 0.1, viewed=True) == [5.5, 5.0]


def test_the_last_frames_before_a_pause_do_not_wait():
    with Rig() as rig:
        for frame in json_frames(background(5.25), size=16):
            rig.feed([frame])
        assert rig.bed.status.time_s == 5
        rig.let_pass(1)
        assert rig.bed.status.time_s == 5.25
