"""Rates, units and times are right or asked for. All inputs are simulated."""

from datetime import UTC, datetime, timedelta

import edfio
import numpy as np
import pytest

from streammon.core.errors import InputError
from streammon.recordings.recording import open_recording
from tests.support.signals import background
from tests.support.tables import inspected, kinds, written

X = background(14, 128)[:, 0]
RR_MS = 850 + 30 * np.random.default_rng(0).normal(size=400)


def timed(folder, times, title="time,C3"):
    lines = [title, *(f"{time},{x:.3f}" for time, x in zip(times, X, strict=True))]
    (folder / "eeg.csv").write_text("\n".join(lines), "utf-8")
    return folder / "eeg.csv"


def moments(start):
    return [start + timedelta(seconds=k / 128) for k in range(len(X))]


@pytest.mark.parametrize(
    "title",
    [
        "Ventricular rate: 72",
        "Baud rate: 9600",
        "refresh rate = 60 Hz",
        "Pacing rate 70",
        "Rate: 72 bpm",
        "Flash rate: 10 Hz",
    ],
)
def test_another_rate_in_a_title_is_not_the_sampling_rate(tmp_path, title):
    with pytest.raises(InputError, match="--rate"):
        open_recording(written(tmp_path, [f"# {title}", "ECG"], X))
    assert (
        open_recording(written(tmp_path, [f"# {title}", "# Sample rate: 250 Hz", "ECG"], X)).layout.rate
        == 250
    )


@pytest.mark.parametrize("name", ["RR (samples)", "rr_samples", "NN interval [points]"])
def test_intervals_in_samples_need_their_ecgs_rate(tmp_path, name):
    path = written(tmp_path, [name], np.rint(0.36 * RR_MS))
    with pytest.raises(InputError, match="in samples; give the ECG's rate"):
        open_recording(path)
    assert open_recording(path, 360).read(0, 400)[:, 0] == pytest.approx(RR_MS / 1000, abs=0.002)


def test_a_title_over_intervals_gives_the_rate_of_their_ecg(tmp_path):
    recording = open_recording(written(tmp_path, ["# Sampling rate: 1000 Hz", "RRI (ms)"], RR_MS))
    assert recording.read(0, 400)[:, 0] == pytest.approx(RR_MS / 1000)


@pytest.mark.parametrize(
    "spelling", ["%d.%m.%Y %H:%M:%S.%f +02:00", "%Y/%m/%d %H:%M:%S.%f+0200", "%Y-%m-%d %H:%M:%S.%f UTC+2"]
)
def test_an_offset_from_utc_counts_in_any_spelling_of_the_date(tmp_path, spelling):
    recording = open_recording(
        timed(tmp_path, [f"{each:{spelling}}" for each in moments(datetime(2024, 6, 25, 14, tzinfo=UTC))])
    )
    assert recording.start_time == datetime(2024, 6, 25, 12, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("change", "hours"),
    [(datetime(2024, 3, 31, 2, tzinfo=UTC), 1), (datetime(2024, 10, 27, 3, tzinfo=UTC), -1)],
)
def test_summer_time_is_no_gap(tmp_path, change, hours):
    times = [
        each + timedelta(hours=hours * (each >= change)) for each in moments(change - timedelta(seconds=7))
    ]
    recording = open_recording(timed(tmp_path, [f"{each:%Y-%m-%d %H:%M:%S.%f}" for each in times]))
    assert (recording.layout.rate, recording.length) == (128, len(X))
    assert any("summer time" in note for note in recording.notes)


@pytest.mark.parametrize(
    ("title", "cell"), [("time,C3", "{} ms"), ("Time,C3", "{}ms"), ("time\uff08ms\uff09,C3", "{}")]
)
def test_the_unit_of_the_times_may_stand_in_their_cells_or_in_wide_brackets(tmp_path, title, cell):
    assert (
        open_recording(timed(tmp_path, [cell.format(4 * k) for k in range(len(X))], title)).layout.rate == 250
    )


def test_acqknowledge_names_its_channels_above_the_table(tmp_path):
    titles = [
        "rest.acq",
        "4 msec/sample",
        "2 channels",
        "ECG",
        "mV",
        "Resp",
        "Volts",
        "sec\tCH1\tCH2",
        "\t1792\t1792",
    ]
    report = inspected(
        written(tmp_path, titles, np.column_stack([np.arange(len(X)) / 250, X, X[::-1]]), "\t")
    )
    assert (report["channels"][0]["rate"], kinds(report)) == (
        250,
        [("ECG", "ecg", "mV"), ("Resp", "other", "V")],
    )


def test_records_whose_times_jump_are_a_gap_though_the_header_says_continuous(tmp_path):
    edfio.Edf([edfio.EdfSignal(X, 128, label="C3")], annotations=()).write(path := tmp_path / "eeg.edf")
    content = path.read_bytes()
    assert b"EDF+C" in content
    for second in range(10, 14):
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 60))
    path.write_bytes(content)
    assert open_recording(path).length == len(X) + 60 * 128


def test_what_a_reader_prints_stays_off_standard_output(tmp_path, monkeypatch, capsys):
    import mne

    def read_raw(*_, **__):
        print("Loading")
        return mne.io.RawArray(1e-5 * X[np.newaxis], mne.create_info(["C3"], 128, "eeg"))

    monkeypatch.setattr(mne.io, "read_raw", read_raw)
    (tmp_path / "a_raw.fif").write_bytes(b"stands in")
    assert (open_recording(tmp_path / "a_raw.fif").length, capsys.readouterr().out) == (len(X), "")
