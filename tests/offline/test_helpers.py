import functools
import multiprocessing
import operator
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from streammon.core.helper_processes import HelperLost, helper_processes
from streammon.offline.analysis.ahead import work_ahead
from streammon.offline.analysis.options import Options
from streammon.offline.analysis.recording import analyze_recording
from streammon.recordings.recording import open_recording
from tests.support.ecg import beat_times, ecg
from tests.support.signals import background, with_rhythm

RATE = 64
CALLER = functools.partial(functools.partial, operator.call)


@pytest.fixture
def recording(tmp_path):
    eeg = 20 * with_rhythm(background(170, channels=2), 90, 125, channels=(0, 1))
    eeg[30 * RATE : 36 * RATE] = eeg[50 * RATE : 60 * RATE, 1] = np.nan
    heart = ecg(beat_times((169, 70)), 170, RATE)
    np.save(path := tmp_path / "night.npy", np.column_stack([eeg[:, 0], heart, heart**2, eeg[:, 1]]))
    return open_recording(path, RATE, "eeg,ecg,other,eeg", [])


def saved(recording, options, folder, helpers=()):
    result = analyze_recording(recording, "night", options, helpers=helpers)
    result.save(folder)
    assert any(alert.kind == "seizure" and alert.ended_s for alert in result.alerts)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.slow
@pytest.mark.parametrize("quick", [False, True])
def test_helpers_change_no_file(recording, tmp_path, quick, compiled):
    options = Options(None, quick)
    shares = work_ahead(recording.layout, options, in_processes=True).shares
    assert shares
    with helper_processes(1 + len(shares)) as helpers:
        helped = saved(recording, options, tmp_path / "helped", helpers)
    assert helped == saved(recording, options, tmp_path / "alone")


@pytest.mark.slow
def test_a_lost_painter_costs_no_picture_and_a_lost_finder_is_told(recording, tmp_path, compiled):
    options = Options(None)
    with helper_processes(3) as helpers:
        for helper in helpers:
            helper.close()
        assert saved(recording, options, tmp_path / "a", helpers[:1]) == saved(
            recording, options, tmp_path / "b"
        )
        with pytest.raises(OSError, match="a helper process has ended"):
            analyze_recording(recording, "night", options, helpers=helpers[1:])


def test_a_helper_hands_back_answers_and_errors_and_ends_with_its_block():
    with helper_processes(1) as (helper,):
        call = helper.serving(CALLER)
        with pytest.raises(ValueError, match="invalid literal"):
            call(int, "x")
        assert (pid := call(os.getpid)) != os.getpid()
    assert pid not in [child.pid for child in multiprocessing.active_children()]
    with pytest.raises(HelperLost):
        call(os.getpid)


@pytest.mark.skipif(os.name != "posix", reason="it needs SIGKILL")
def test_helpers_end_when_their_parent_is_killed():
    code = (
        "import time; from streammon.core.helper_processes import helper_processes\n"
        "with helper_processes(3) as helpers: print(len(helpers), flush=True); time.sleep(600)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline() == b"3\n"
        parent.send_signal(signal.SIGKILL)
        assert parent.communicate(timeout=60)[0] == b""  # the helpers hold the pipe open while they live
