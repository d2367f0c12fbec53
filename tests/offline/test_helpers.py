import numpy as np
import pytest
import threadpoolctl

import streammon
from streammon.core.processes import process_pool
from streammon.offline.analysis.options import Options
from streammon.offline.analysis.recording import analyze_recording
from streammon.recordings.recording import open_recording
from tests.support.ecg import beat_times, ecg
from tests.support.signals import background, with_rhythm

RATE = 64


@pytest.fixture
def recording(tmp_path):
    eeg = 20 * with_rhythm(background(170, channels=2), 90, 125, channels=(0, 1))
    eeg[30 * RATE : 36 * RATE] = eeg[50 * RATE : 60 * RATE, 1] = np.nan
    heart = ecg(beat_times((169, 70)), 170, RATE)
    np.save(path := tmp_path / "night.npy", np.column_stack([eeg[:, 0], heart, heart**2, eeg[:, 1]]))
    return open_recording(path, RATE, "eeg,ecg,other,eeg", [])


def saved(recording, options, folder, helpers=None):
    result = analyze_recording(recording, "night", options, helpers=helpers)
    result.save(folder)
    assert any(alert.kind == "seizure" and alert.ended_s for alert in result.alerts)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.slow
def test_a_helper_changes_no_file(recording, tmp_path, compiled):
    with process_pool(1) as helpers:
        helped = saved(recording, Options(None), tmp_path / "helped", helpers)
    assert helped == saved(recording, Options(None), tmp_path / "alone")


def blas_threads(_window=None):
    return max(each["num_threads"] for each in threadpoolctl.threadpool_info() if each["user_api"] == "blas")


@pytest.mark.parametrize(
    "analyse",
    [
        lambda x, **more: streammon.analyze(x, RATE, **more),
        lambda x, **more: streammon.Analyzer(RATE, ["C3"], **more).feed(x),
    ],
)
def test_blas_has_one_thread_during_an_analysis_and_then_its_own_again(analyse):
    with threadpoolctl.threadpool_limits(2, "blas"):
        result = analyse(background(4), measures=[blas_threads], quick=True)
        assert (result.measures.blas_threads.tolist(), blas_threads()) == ([1], 2)
