"""What is a signal, and of which kind. All inputs are simulated."""

import edfio
import numpy as np
import pytest
import wfdb

import streammon
from streammon.core.errors import InputError
from streammon.detectors.signals.montage import Montage
from streammon.recordings.options import FileOptions
from streammon.recordings.recording import open_recording
from tests.support.ecg import RATE, beat_times, ecg
from tests.support.signals import background
from tests.support.tables import inspected, kinds, written

EEG, HEART = background(20, RATE, 4), ecg(beat_times((20, 70)), 20)
STEPS = np.arange(len(EEG))
NO_SIGNALS = {
    "counter": STEPS % 256,
    "counter of pairs": 1 + STEPS // 2 % 200,
    "clock": 5000 + STEPS / RATE + np.random.default_rng(0).uniform(0, 0.003, len(STEPS)),
    "flag": (STEPS // 700 % 2) * 5,
    "constant": np.full(len(STEPS), -1.008),
    "held": np.repeat(EEG[::25, 0], 25),
    "sparse": np.where(STEPS % 16, np.nan, EEG[:, 0]),
}


@pytest.mark.parametrize("name", NO_SIGNALS)
def test_samples_show_what_is_no_signal_whatever_it_is_called(tmp_path, name):
    path = written(tmp_path, ["a,b,Fz,xq7"], np.column_stack([EEG[:, :3], NO_SIGNALS[name]]))
    recording = open_recording(path, RATE)
    assert recording.layout.names == ("a", "b", "Fz")
    assert any(note.startswith("xq7: ") and "--channels" in note for note in recording.notes)
    assert open_recording(path, RATE, wanted=["a", "xq7"]).layout.kinds == ("eeg", "eeg")


def test_a_dead_electrode_and_one_that_is_put_on_late_stay_eeg(tmp_path):
    late = np.r_[np.zeros(19 * RATE), EEG[:RATE, 1]]
    path = written(tmp_path, ["a,Cz,Pz (uV),c"], np.column_stack([EEG[:, 0], 0 * STEPS, 0 * STEPS, late]))
    assert open_recording(path, RATE).layout.kinds == ("eeg",) * 4


def test_heartbeats_are_ecg_unless_the_user_says_otherwise(tmp_path):
    path = written(tmp_path, [], np.column_stack([EEG[:, 0], HEART]))
    recording = open_recording(path, RATE)
    assert recording.layout.kinds == ("eeg", "ecg")
    assert [note.partition(":")[0] for note in recording.notes if "--kind" in note] == ["ch2", "ch1"]
    assert open_recording(path, RATE, "eeg").layout.kinds == ("eeg", "eeg")
    assert FileOptions(RATE, montage=Montage(rename={"ch2": "T7"})).open(path).layout.kinds == ("eeg", "eeg")


def test_discharges_on_a_whole_montage_stay_eeg(tmp_path):
    path = written(tmp_path, [], HEART[:, np.newaxis] + 0.01 * background(20, RATE, 19))
    assert set(open_recording(path, RATE).layout.kinds) == {"eeg"}


def test_an_array_and_its_blocks_are_recognised_too():
    arrest = ecg(beat_times((25, 70)), 35)
    analyzer = streammon.Analyzer(RATE, ["ch1"], quick=True)
    results = [analyzer.feed(block) for block in np.array_split(arrest, 9)]
    (whole,) = (a for a in streammon.analyze(arrest, RATE, quick=True).alerts if a.kind == "asystole")
    assert whole in [alert for result in results for alert in result.alerts]
    assert "heartbeats" in results[-1].notes[0]


def test_a_spacer_in_the_montage_raises_nothing_and_service_channels_stay_out_of_the_average(tmp_path):
    columns = {
        "FP1-F7": EEG[:, 0],
        "-": 0 * STEPS,
        "F7-T7": EEG[:, 1],
        "POL $A1": STEPS // 900,
        "POL DC01": EEG[:, 2],
    }
    signals = [edfio.EdfSignal(x * 1.0, RATE, label=name) for name, x in columns.items()]
    edfio.Edf(signals).write(path := tmp_path / "a.edf")
    assert streammon.analyze(path, quick=True).alerts == []
    rows = FileOptions(montage=Montage(reference="average")).open(path).read(0, 99)
    np.testing.assert_allclose(rows[:, 0], (EEG[:99, 0] - EEG[:99, 1]) / 2, atol=0.01)


def test_a_headsets_export_has_only_its_electrodes(tmp_path):
    names = "Timestamp,OriginalTimestamp,EEG.Counter,EEG.AF3,EEG.T7,EEG.RawCq,EEG.Fit,CQ.AF3,POW.AF3.Theta"
    time = 1.7e9 + STEPS / RATE
    rows = np.column_stack(
        [time, time, STEPS % 128, EEG[:, :2], 500 + 0 * STEPS, STEPS // 2000, 4 + 0 * STEPS, EEG[:, 3]]
    )
    assert open_recording(written(tmp_path, [names], rows)).layout.names == ("EEG.AF3", "EEG.T7")


def test_a_boards_raw_rows_have_only_their_eeg(tmp_path):
    rows = np.column_stack(
        [NO_SIGNALS["counter of pairs"], EEG, np.zeros((len(EEG), 5)), 1.7e9 + STEPS / 200, 0 * STEPS]
    )
    recording = open_recording(written(tmp_path, [], rows, "\t"))
    assert recording.layout.rate == 200
    np.testing.assert_allclose(recording.read(0, recording.length), EEG, atol=1e-4)


def test_lines_above_the_table_name_its_channels(tmp_path):
    titles = [
        "Interval=\t0.004 s",
        "DateFormat=\t",
        "ChannelTitle=\tECG\tResp",
        "Range=\t2.000 mV\t10.000 V",
        "UnitName=\tmV\tV",
    ]
    report = inspected(written(tmp_path, titles, np.column_stack([STEPS / 250, EEG[:, :2]]), "\t"))
    assert kinds(report) == [("ECG", "ecg", "mV"), ("Resp", "other", "V")]


def test_a_row_of_units_and_a_time_with_the_devices_name(tmp_path):
    titles = [
        '"sep=\t"',
        "S1_TimestampSync_Unix_CAL\tS1_ECG_Status1_CAL\tS1_ECG_LA-RA_CAL\tS1_X_CAL\t",
        "ms\tno_units\tmV\tdeg/s\t",
    ]
    rows = np.column_stack([1.7e12 + 4 * STEPS, 128 + 0 * STEPS, EEG[:, :2]])
    report = inspected(written(tmp_path, titles, rows, "\t"))
    assert kinds(report) == [("S1_ECG_LA-RA_CAL", "ecg", "mV"), ("S1_X_CAL", "other", "deg/s")]
    assert report["channels"][0]["rate"] == 250


def test_frank_leads_are_ecg(tmp_path):
    wfdb.wrsamp("a", RATE, ["mV"] * 4, ["ii", "vx", "vy", "vz"], EEG, fmt=["16"] * 4, write_dir=str(tmp_path))
    assert open_recording(tmp_path / "a.hea").layout.kinds == ("ecg",) * 4


@pytest.mark.parametrize(("name", "kind"), [("ECG", None), ("value", "ecg")])
def test_an_ecg_in_counts_is_no_list_of_intervals(tmp_path, name, kind):
    with pytest.raises(InputError, match="--rate"):
        open_recording(written(tmp_path, [name], np.round(512 + 200 * HEART), name="hrv_rest.csv"), kind=kind)


@pytest.mark.parametrize(
    ("mark", "rate", "lead"),
    [(".", "512 hertz", "Lead,Lead I"), (",", "512,47 Hertz", "Ableitung,Ableitung I")],
)
def test_a_watchs_ecg(tmp_path, mark, rate, lead):
    titles = ["Name,A", 'Device,"Watch5,4"', f"Sample Rate,{rate}", "", lead, "Unit,\N{MICRO SIGN}V", ""]
    (path := tmp_path / "ecg.csv").write_text(
        "\n".join(titles + [f"{x:.3f}".replace(".", mark) for x in 900 * HEART]), "utf-8"
    )
    recording = open_recording(path)
    assert (recording.layout.kinds, recording.layout.units, round(recording.layout.rate)) == (
        ("ecg",),
        ("uV",),
        512,
    )
    np.testing.assert_allclose(recording.read(0, recording.length)[:, 0], 900 * HEART, atol=1e-3)
