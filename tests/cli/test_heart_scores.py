"""`evaluate` and `train --heart` on simulated records in PhysioNet's layouts."""

import json

import numpy as np
import pytest
import wfdb
from scipy.io import savemat

from streammon.core.errors import InputError
from streammon.detectors.ecg import model
from streammon.recordings.wfdb_labels import read_heart_labels
from tests.support.ecg import RATE, WAVES, beat_times, ecg, irregular_times, waves_at
from tests.support.processes import config_file, needs_torch, streammon


def as_published(path, signals, names, comments=()):
    """The Challenges' records are MATLAB files behind a WFDB header."""
    path.parent.mkdir(exist_ok=True, parents=True)
    savemat(path.with_suffix(".mat"), {"val": np.int16(1000 * np.array(signals))}, format="4")
    lines = [f"{path.name}.mat 16+24 1000/mV 16 0 0 0 0 {name}" for name in names]
    path.with_suffix(".hea").write_text(
        "\n".join([f"{path.name} {len(names)} {RATE} {len(signals[0])}", *lines, *comments, ""])
    )


def annotated(folder, name, times_s, rhythm, seconds=60):
    x = ecg(times_s, seconds, waves=WAVES[rhythm == "(AFIB" :])
    wfdb.wrsamp(name, RATE, ["mV"], ["II"], x[:, np.newaxis], fmt=["16"], write_dir=str(folder))
    marks = np.int64([0, *np.round(1000 * times_s)])
    wfdb.wrann(
        name,
        "atr",
        marks,
        ["+", *"N" * len(times_s)],
        aux_note=[rhythm, *[""] * len(times_s)],
        fs=1000,
        write_dir=str(folder),
    )


@pytest.mark.slow
def test_every_kind_of_label_is_scored(tmp_path, compiled):
    pulse = np.sin(np.arange(330 * RATE) / 30)
    for name, verdict, stops_s in (("a1l", "True", 294), ("a2l", "False", 310)):
        x = ecg(beat_times((stops_s, 60)), 330)
        as_published(
            tmp_path / "2015" / name,
            [x, pulse, pulse],
            ["V", "PLETH", "ABP"],
            ["#Asystole", f"#{verdict} alarm"],
        )
    as_published(
        tmp_path / "2017/A00/A1", [ecg([], 30) + waves_at(irregular_times(0, 30), 30, WAVES[1:])], ["ECG"]
    )
    as_published(tmp_path / "2017/A00/A2", [ecg(beat_times((29, 70)), 30)], ["ECG"])
    (tmp_path / "2017/REFERENCE.csv").write_text("A00/A1,A\nA00/A2,N\n")
    annotated(tmp_path, "af", irregular_times(0, 59), "(AFIB")
    scores = json.loads(streammon("evaluate", tmp_path, "--quick", "--json").stdout)["ecg"]["pooled"]
    assert [scores["judged_alarms"][key] for key in ("true", "true_sounded", "false", "false_sounded")] == [
        1,
        1,
        1,
        0,
    ]
    assert {name: each["flagged"] for name, each in scores["atrial_fibrillation"]["strips"].items()} == {
        "A": 1,
        "N": 0,
    }
    assert min(scores["atrial_fibrillation"]["f1"]["value"], scores["beats"]["f1"]["value"]) > 0.95
    (tmp_path / "2017/REFERENCE.csv").write_text("A00/A1,A\nA00/A2,normal\n")
    with pytest.raises(InputError, match="line 2"):
        read_heart_labels(tmp_path / "2017/A00/A1.hea")


@needs_torch
@pytest.mark.slow
def test_a_trained_model_finds_beats_without_pytorch(tmp_path, compiled):
    annotated(tmp_path, "af", irregular_times(0, 59), "(AFIB")
    annotated(tmp_path, "sinus", beat_times((59, 70)), "(N")
    assert (
        streammon("train", tmp_path, "--heart", "--effort=0.02", "--out", tmp_path / "heart.npz").returncode
        == 0
    )
    config = config_file(tmp_path, f"heart.model = '{tmp_path / 'heart.npz'}'")
    scores = json.loads(streammon("evaluate", tmp_path, "--quick", "--json", *config).stdout)["ecg"]["pooled"]
    assert scores["beats"]["f1"]["value"] > 0.9
    np.savez(tmp_path / "empty.npz", format=1)
    with pytest.raises(InputError, match="lacks the array"):
        model.load_heart_model(str(tmp_path / "empty.npz"))
