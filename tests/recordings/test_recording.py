import datetime

import edfio
import numpy as np
import pytest
import wfdb

from streammon.core.channels import make_layout
from streammon.core.errors import InputError
from streammon.recordings.edf_writer import edf_bytes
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


@pytest.mark.parametrize(("count", "note"), [(b"-1", "still being written"), (b"4", "longer than the 4")])
def test_an_edf_file_that_is_being_written_is_read_as_far_as_it_goes(edf, count, note):
    content = edf.read_bytes()
    edf.write_bytes(content[:236] + count.ljust(8) + content[244:-1])
    recording = open_recording(edf)
    assert (recording.duration_s, note in recording.notes[0]) == (9, True)


def interrupted(edf, onset):
    content = edf.read_bytes().replace(b"EDF+C", b"EDF+D")
    for record in reversed(range(3, 10)):
        moved = (b"+%d\x14\x14" % (onset + record - 3)).ljust(5, b"\0")
        content = content.replace(b"+%d\x14\x14\0" % record, moved)
    edf.write_bytes(content)
    return edf


def test_gaps_between_edf_records_are_missing_samples_at_every_rate(edf):
    recording = open_recording(interrupted(edf, onset=5))
    expected = np.r_[WAVE[:300], np.full(200, np.nan), WAVE[300:]]
    np.testing.assert_allclose(np.concatenate(list(recording.blocks(7)))[:, 0], expected, atol=1e-4)
    np.testing.assert_allclose(recording.read(350, 520)[:, 0], expected[350:520], atol=1e-4)
    assert np.isnan(recording.read(310, 320)).all()
    assert np.isnan(open_recording(edf, wanted=["Resp"]).read(0, 120)).sum() == 20
    assert "1 gap, of 2 s" in recording.notes[0]


def test_edf_records_that_overlap_are_refused(edf):
    with pytest.raises(InputError, match="record 4 begins at 1 s"):
        open_recording(interrupted(edf, onset=1))


def test_a_latin_1_header_is_read(edf):
    edf.write_bytes(edf.read_bytes().replace(b"EEG C3", b"Sch\xe4del"[:6]).replace(b"uV ", b"\xb5V ", 1))
    layout = open_recording(edf).layout
    assert (layout.names[0], layout.units[0]) == ("Sch\xe4de", "uV")


def test_bdf_keeps_its_24_bits_and_its_status_is_no_signal(tmp_path):
    x = 60_000 + WAVE
    signals = [
        edfio.BdfSignal(x, 100, label=label, physical_dimension=unit, physical_range=(-262_144, 262_143))
        for label, unit in (("Cz", "uV"), ("P1", "mmHg"), ("LEOG", "uV"), ("Status", ""))
    ]
    edfio.Bdf(signals).write(tmp_path / "a.bdf")
    recording = open_recording(tmp_path / "a.bdf")
    assert (recording.layout.names, recording.layout.kinds) == (
        ("Cz", "P1", "LEOG"),
        ("eeg", "other", "other"),
    )
    assert recording.read(150, 420)[:, 0] == pytest.approx(x[150:420], abs=0.04)


def test_a_file_of_annotations_alone_says_so(tmp_path):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 30, "Sleep stage W")]).write(tmp_path / "a.edf")
    with pytest.raises(InputError, match="only annotations"):
        open_recording(tmp_path / "a.edf")


def test_the_monitors_own_recording_comes_back_with_its_kinds_and_gaps(tmp_path):
    samples = np.column_stack([WAVE, -WAVE]).astype(np.float32)
    samples[100:130] = samples[500:510, 1] = np.nan
    layout = make_layout(100, ["a", "b"], ["ecg", "other"])
    (tmp_path / "a.edf").write_bytes(edf_bytes(samples, layout, None, "bed", []))
    recording = open_recording(tmp_path / "a.edf")
    assert recording.layout == layout
    np.testing.assert_allclose(recording.read(110, 900), samples[110:900], atol=1e-4)


@pytest.mark.parametrize("variable", [False, True])
def test_the_segments_of_a_wfdb_record_are_joined(tmp_path, variable):
    both = np.column_stack([WAVE, -WAVE])
    for name, width in (("one", 2), ("two", 2 - variable)):
        names, units = ["II", "ABP"][:width], ["mV", "mmHg"][:width]
        wfdb.wrsamp(name, 125, units, names, both[:, :width], fmt=["16"] * width, write_dir=str(tmp_path))
    expected, header = np.vstack([both, both]), "rec/2 2 125 2000\none 1000\ntwo 1000\n"
    if variable:
        expected = np.vstack([both, np.full((500, 2), np.nan), both * [1, np.nan]])
        header = "rec/4 2 125 2500\nlayout 0\none 1000\n~ 500\ntwo 1000\n"
        (tmp_path / "layout.hea").write_text(
            "layout 2 125 0\n~ 0 1/mV 16 0 0 0 0 II\n~ 0 1/mmHg 16 0 0 0 0 ABP\n"
        )
    (tmp_path / "rec.hea").write_text(header)
    recording = open_recording(tmp_path / "rec.hea")
    assert (recording.layout.kinds, recording.layout.units) == (("ecg", "other"), ("mV", "mmHg"))
    pieces = [recording.read(k, min(k + 300, recording.length)) for k in range(0, recording.length, 300)]
    np.testing.assert_allclose(np.concatenate(pieces), expected, atol=1e-4)


@pytest.mark.parametrize("turned", [False, True])
def test_a_numpy_array_has_time_along_its_longer_axis(tmp_path, turned):
    rows = np.column_stack([WAVE, -WAVE])
    np.save(tmp_path / "a.npy", rows.T if turned else rows)
    np.savez(tmp_path / "a.npz", data=rows.T if turned else rows, fs=100, channels=["ch1", "ch2"])
    for recording in (open_recording(tmp_path / "a.npy", rate=100), open_recording(tmp_path / "a.npz")):
        assert recording.layout == make_layout(100, ["ch1", "ch2"])
        np.testing.assert_allclose(recording.read(5, 50), rows[5:50], atol=1e-6)


@pytest.mark.parametrize(
    ("array", "message"), [(np.array([{}, {}]), "Python objects"), (np.zeros((2, 2, 2)), "3 dimensions")]
)
def test_an_array_that_is_no_signal_is_refused(tmp_path, array, message):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=message):
        open_recording(tmp_path / "a.npy", rate=100)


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
        ("a.npy", b"", "not a readable NumPy"),
        ("a.xdf", b"x" * 99, "not a readable XDF"),
        ("a.vhdr", b"x", "MNE cannot read"),
        ("a.txt", b"1\n2\n", "--rate"),
    ],
)
def test_an_unreadable_file_is_explained(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        open_recording(tmp_path / name)
