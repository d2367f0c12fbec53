import datetime

import edfio
import numpy as np
import pytest
import wfdb

from streammon.errors import InputError
from streammon.recordings.recording import open_recording

WAVE = np.sin(np.arange(1_000) / 7)


@pytest.fixture
def edf(tmp_path):
    signals = [
        edfio.EdfSignal(WAVE[:100], 10, label="Resp"),
        edfio.EdfSignal(WAVE, 100, label="EEG C3", physical_dimension="uV"),
        edfio.EdfSignal(-WAVE, 100, label="ECG"),
        edfio.EdfSignal(WAVE, 100, label="ECG"),
    ]
    recording = edfio.Recording(startdate=datetime.date(2001, 9, 9))
    edfio.Edf(signals, recording=recording, starttime=datetime.time(1, 46, 40), annotations=[]).write(
        tmp_path / "night 1.EDF"
    )
    return tmp_path / "night 1.EDF"


def test_an_edf_file_gives_the_channels_at_its_main_rate_and_names_the_rest(edf):
    recording = open_recording(edf)
    assert (recording.name, recording.start_time, recording.duration_s) == ("night-1", 1e9, 10)
    assert recording.layout.names == ("EEG C3", "ECG", "ECG-2")
    assert recording.layout.kinds == ("eeg", "ecg", "ecg")
    assert recording.layout.units[0] == "uV"
    assert "Resp" in recording.notes[0]
    assert np.concatenate(list(recording.blocks(37)))[:, 1] == pytest.approx(-WAVE, abs=1e-4)


def test_channels_kinds_and_rate_can_be_chosen(edf):
    assert open_recording(edf, wanted=["resp"]).layout.rate == 10
    layout = open_recording(edf, rate=50, kind="other,eeg", wanted=["ECG", "c3"]).layout
    assert (layout.rate, layout.names, layout.kinds) == (50, ("ECG", "EEG C3"), ("other", "eeg"))


@pytest.mark.parametrize(
    ("wanted", "message"),
    [(["O1"], "no channel 'O1'; it has Resp, EEG C3"), (["C3", "Resp"], "Resp at 10 Hz")],
)
def test_an_impossible_choice_is_explained(edf, wanted, message):
    with pytest.raises(InputError, match=message):
        open_recording(edf, wanted=wanted)


def test_an_edf_file_cut_short_is_read_to_its_last_whole_record(edf):
    edf.write_bytes(edf.read_bytes()[:-50])
    recording = open_recording(edf)
    assert recording.duration_s == 9
    assert any("truncated" in note for note in recording.notes)


def test_gaps_between_edf_records_are_not_closed_up(edf):
    edf.write_bytes(edf.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+8\x14\x14", b"+9\x14\x14"))
    with pytest.raises(InputError, match="gaps"):
        open_recording(edf)


@pytest.mark.parametrize("name", ["rec.hea", "rec.dat", "rec"])
def test_a_wfdb_record_opens_by_any_of_its_names_and_keeps_invalid_samples_missing(tmp_path, name):
    signal = np.r_[WAVE, np.nan][:, np.newaxis]
    wfdb.wrsamp("rec", 360, ["mV"], ["MLII"], p_signal=signal, fmt=["16"], write_dir=str(tmp_path))
    recording = open_recording(tmp_path / name)
    assert (recording.layout.rate, recording.layout.kinds, recording.start_time) == (360, ("ecg",), None)
    np.testing.assert_allclose(recording.read(0, recording.length), signal, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.edf", b"", "not a readable EDF"),
        ("a.edf", b"x" * 999, "not a readable EDF"),
        ("a.hea", b"?", "not a readable WFDB"),
        ("a.hea", b"a 1 360 100\na.dat 16\n", "missing.*a.dat"),
        ("a.dat", b"\xff\x00", "needs its WFDB header"),
        ("a.xlsx", b"", "cannot read .xlsx files"),
        ("a.txt", b"1\n2\n", "--rate"),
    ],
)
def test_an_unreadable_file_is_explained(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        open_recording(tmp_path / name)
