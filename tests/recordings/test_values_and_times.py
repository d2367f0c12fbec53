"""No value is changed or dropped without a note, and no gap is lost or invented. All inputs are simulated."""

import re

import edfio
import numpy as np
import pytest
import scipy.io

import streammon
from streammon.core.errors import InputError
from streammon.recordings.recording import open_recording
from tests.recordings.test_extras import MICROVOLTS, brainvision, eeglab, xdf
from tests.support.signals import background
from tests.support.tables import inspected, kinds, written

EEG = np.round(20 * background(2, 250, 2), 2)
RR = np.random.default_rng(0).integers(760, 900, 600)


def samples(path, *arguments):
    recording = open_recording(path, *arguments)
    return recording.read(0, recording.length)


def counts(path):
    channel = inspected(path)["channels"][0]
    return channel["samples"], channel["missing"]


@pytest.mark.parametrize(
    ("date", "missing"), [(",20240102100503000000", 30_000), (",20240102100003010000", 0), ("", 1)]
)
def test_a_pause_of_brainvision_is_a_gap(tmp_path, date, missing):
    path = brainvision(tmp_path)
    with (tmp_path / "a.vmrk").open("a") as file:
        file.write(f"Mk1=New Segment,,1,1,0,20240102100000000000\nMk2=New Segment,,301,1,0{date}\n")
    assert counts(path) == (600, missing)
    np.testing.assert_allclose(samples(path)[300 + missing :], MICROVOLTS[300:], atol=1e-4)


@pytest.mark.parametrize(("duration", "missing"), [(5000.0, 5000), (np.nan, 1)])
def test_a_cut_of_eeglab_is_a_gap(tmp_path, duration, missing):
    fields = [("type", object), ("latency", float), ("duration", float)]
    path = eeglab(tmp_path, np.array([("boundary", 300.5, duration), ("tone", 400, 0)], fields))
    assert counts(path) == (600, missing)
    np.testing.assert_allclose(samples(path)[300 + missing :], MICROVOLTS[300:], atol=1e-4)


@pytest.mark.parametrize("jump_s", [200_000, -30])
def test_a_clock_that_jumps_and_returns_is_no_gap(tmp_path, jump_s):
    times = 1000 + np.r_[0:500, 700:800] / 100 + jump_s * (np.arange(600) // 100 == 2)
    assert counts(xdf(tmp_path, times)) == (600, 200)


def test_either_of_two_xdf_streams_of_one_name_can_be_chosen(tmp_path):
    path = xdf(tmp_path, streams=(("amp", "EEG"), ("amp", "EEG")))
    assert "amp (source dev1), and not amp-2 (source dev2)" in open_recording(path).notes[0]
    for choice in ("amp-2", "dev2"):
        assert (
            open_recording(path.with_name(f"a.xdf#{choice}")).notes[0].startswith("reading its stream amp-2")
        )


@pytest.mark.parametrize(
    "stamped", [lambda ms: 1.7e12 + ms, lambda ms: ms / 1000, lambda ms: 1.7e9 + ms // 1000]
)
def test_a_dropout_among_rr_intervals_is_missing_time_and_no_alarm(tmp_path, stamped):
    times = stamped(np.cumsum(RR) + 600_000 * (np.arange(600) >= 300))
    path = written(tmp_path, ["Timestamp,RR-interval"], np.column_stack([times, RR]))
    assert counts(path)[0] == 600
    assert open_recording(path).beats_s[-1] == pytest.approx(RR.sum() / 1000 + 600, abs=1)
    assert not {a.kind for a in streammon.analyze(path, quick=True).alerts} & {"bradycardia", "tachycardia"}


def test_an_infinite_interval_is_missing(tmp_path):
    assert counts(written(tmp_path, ["RR"], np.r_[RR[:9], np.inf, RR[9:]])) == (600, 1)


@pytest.mark.parametrize(
    ("limit", "message"), [(b"3276,7  ", ""), (b"3,276   ", "decimals or thousands"), (b"high    ", "'high'")]
)
def test_an_edf_limit_is_read_rightly_or_refused(tmp_path, limit, message):
    signal = edfio.EdfSignal(
        np.tile([10.0, 20, 30, 40], 32), 128, label="Cz", physical_range=(-3276.8, 3276.7)
    )
    (path := tmp_path / "a.edf").write_bytes(edfio.Edf([signal]).to_bytes().replace(b"3276.7  ", limit))
    if message:
        with pytest.raises(InputError, match=message):
            open_recording(path)
    else:
        assert samples(path)[:3, 0] == pytest.approx([10, 20, 30], abs=0.01)


@pytest.mark.parametrize("row", ['-7.19,"1,486.62"', "-7,19;1.486,62", "-7,19;1 486,62", "-7.19;1'486.62"])
def test_a_plain_thousands_separator_is_read(tmp_path, row):
    path = written(tmp_path, ["C3;C4" if ";" in row else "C3,C4", row, row], EEG[:0, 0].reshape(0, 1))
    assert samples(path, 250)[0] == pytest.approx([-7.19, 1486.62])


@pytest.mark.parametrize(
    "lines", [["C3;C4", "1,5;1.486"], ["C3,C4", '7,"1,486"'], ["C3,x", "7,12 uV", "8,13 uV"]]
)
def test_a_doubtful_value_names_its_line(tmp_path, lines):
    (path := tmp_path / "a.csv").write_text("\n".join(lines) + "\n")
    with pytest.raises(InputError, match="line 2"):
        open_recording(path, 250)


@pytest.mark.parametrize(
    ("titles", "footers"),
    [
        (["0,1"], []),
        (["500,2"], []),
        (["a,b"], [np.sum]),
        ([], [np.mean, np.std]),
        (["a,b"], [np.sum, np.mean]),
    ],
)
def test_numbers_above_and_below_the_samples_are_left_out_with_a_note(tmp_path, titles, footers):
    lines = [",".join(f"{x:.2f}" for x in (f(EEG, 0, ddof=1) if f is np.std else f(EEG, 0))) for f in footers]
    recording = open_recording(written(tmp_path, titles, EEG + 300 * (titles == ["0,1"]), footers=lines), 250)
    assert recording.length == 500
    assert any(re.search("its (first|last)", note) for note in recording.notes)


def test_a_first_sample_of_0_and_1_is_kept(tmp_path):
    wave = np.column_stack([np.sin(np.arange(99) / 5), np.cos(np.arange(99) / 5)])
    assert len(samples(written(tmp_path, [], wave), 250)) == 99


def test_a_wristbands_first_rows_give_its_start_and_rate(tmp_path):
    recording = open_recording(written(tmp_path, ["1600000000.0, 1600000000.0", "32.0, 32.0"], EEG))
    assert (recording.start_time, recording.layout.rate, recording.length) == (1.6e9, 32, 500)


@pytest.mark.parametrize(
    ("date", "day"),
    [
        ("2024/03/04 ", 4),
        ("04.03.2024 ", 4),
        ("03/24/2024 ", 24),
        ("4 Mar 2024 ", 4),
        ("2024-03-04,", 4),
        ("03/04/2024 ", None),
    ],
)
def test_a_date_is_used_or_else_named(tmp_path, date, day):
    lines = [
        "date," * date.endswith(",") + "time,Cz",
        *(f"{date}00:00:{k / 10:04.1f},{k % 7}" for k in range(50)),
    ]
    (path := tmp_path / "a.csv").write_text("\n".join(lines))
    recording = open_recording(path)
    assert recording.start_time == (day and 1_709_164_800 + 86_400 * day)
    assert any("two ways" in note for note in recording.notes) == (day is None)


def test_a_date_before_1970_reaches_the_results(tmp_path):
    rows = [f"1955-03-04T00:00:{k / 100:05.2f},{x:.2f}" for k, x in enumerate(background(9, 100)[:, 0])]
    (path := tmp_path / "a.csv").write_text("\n".join(["time,Cz", *rows]))
    streammon.analyze(path, quick=True).save(tmp_path)
    assert "1955-03-04 00:00:00" in (tmp_path / "events.tsv").read_text()


LABELS = np.array(["C3", "ECG"], object)


@pytest.mark.parametrize(
    "variables",
    [
        {"data": EEG.T, "Fs": 250, "labels": LABELS},
        {"C3": EEG[:, 0], "ECG": EEG[:, 1], "t": np.arange(500) / 250},
        {
            "EEG": {
                "data": EEG.T,
                "srate": 250.0,
                "times": np.arange(500) * 4.0,
                "chanlocs": np.array([("C3",), ("ECG",)], [("labels", object)]),
            }
        },
        {"ft": {"trial": EEG.T, "fsample": 250, "label": LABELS}},
        {"data": EEG, "isi": 4, "isi_units": "ms", "labels": ["C3 ", "ECG"]},
    ],
)
def test_matlab_files(tmp_path, variables):
    scipy.io.savemat(path := tmp_path / "a.mat", variables)
    assert kinds(inspected(path)) == [("C3", "eeg", ""), ("ECG", "ecg", "")]
    assert open_recording(path).layout.rate == 250
    np.testing.assert_allclose(samples(path), EEG, atol=1e-4)


def test_matlabs_version_7_3(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, value in (("data", EEG), ("fs", [[250.0]])):
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    np.testing.assert_allclose(samples(path), EEG, atol=1e-4)


def test_of_two_matrices_one_must_be_chosen(tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", {"before": EEG, "after": -EEG, "fs": 250})
    with pytest.raises(InputError, match=r"a\.mat#before"):
        open_recording(path)
    np.testing.assert_allclose(samples(path.with_name("a.mat#after")), -EEG, atol=1e-4)


@pytest.mark.parametrize("mark", [",", "."])
@pytest.mark.parametrize("usual_ms", [950, 1050])
def test_a_thousands_separator_in_rr_intervals_is_named(tmp_path, mark, usual_ms):
    rows = [f"{each:,.0f}".replace(",", mark) for each in np.random.default_rng(0).normal(usual_ms, 80, 400)]
    (tmp_path / "rr.csv").write_text("\n".join(["RR (ms)", *rows]))
    with pytest.raises(InputError, match="thousands separator"):
        open_recording(tmp_path / "rr.csv")


@pytest.mark.parametrize("stale", [{}, {"fsample": 1024}])
def test_a_resampled_fieldtrip_file_goes_by_its_time_and_label(tmp_path, stale):
    original = {"Fs": 1024, "label": np.array(["A1", "A2"], object), "nSamples": 4000}
    data = {"hdr": original, "trial": EEG.T, "time": np.arange(500) / 128, "label": LABELS, **stale}
    scipy.io.savemat(path := tmp_path / "a.mat", {"data": data | {"cfg": {"channel": original["label"]}}})
    assert ((layout := open_recording(path).layout).rate, layout.names) == (128, ("C3", "ECG"))


def test_what_the_seizure_alarm_never_watched_is_not_called_background(tmp_path):
    for kind, rows in (("eeg", 2), ("other", 1)):
        streammon.analyze(background(30), 64, kind=kind, quick=True).save(tmp_path)
        assert len((tmp_path / "events.tsv").read_text().splitlines()) == rows
