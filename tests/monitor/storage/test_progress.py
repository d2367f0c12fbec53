import logging
import time

from streammon.core.throttled_log import ThrottledLog
from streammon.monitor.storage.checkpoint_format import Checkpoint
from streammon.monitor.storage.checkpoints import Checkpoints
from streammon.monitor.storage.disk import Disk
from tests.support.frames import json_frames
from tests.support.monitor import Rig
from tests.support.signals import background


def test_the_progress_of_a_senders_last_run_is_not_taken_for_that_of_the_next(tmp_path):
    disk, log = Disk(), ThrottledLog(logging.getLogger(__name__), time.monotonic)
    checkpoints = Checkpoints(tmp_path, disk, log, print)
    checkpoints.note_progress({"bed-1": 5000})
    layout = {"rate": 64.0, "channels": ("C3",), "kinds": ("eeg",), "units": ("uV",)}
    checkpoints.save(Checkpoint(stream="bed-1", run="next", position=100, learnt_with={}, parts={}, **layout))
    disk.close()
    reached = []
    Checkpoints(tmp_path, disk, log, print).load_each(lambda _, position: reached.append(position))
    assert reached == [100]


def test_streams_that_differ_only_in_case_have_checkpoints_of_their_own(tmp_path):
    with Rig(tmp_path) as rig:
        rig.feed([frame for name in ("bed", "Bed") for frame in json_frames(background(9), stream=name)])
        rig.stop()
    assert len({path.name.lower() for path in tmp_path.glob("checkpoints/*.checkpoint")}) == 2
    with Rig(tmp_path) as rig:
        assert set(rig.monitor.beds) == {"bed", "Bed"}
