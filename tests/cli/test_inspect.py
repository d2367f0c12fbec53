import csv
import json

import numpy as np
import pytest
from typer.testing import CliRunner

from streammon.cli.app import app
from streammon.core.errors import InputError
from tests.support.signals import background


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_every_real_file_is_read_as_established_readers_do(data):
    for name, expected in json.loads((data / "formats" / "expected.json").read_text()).items():
        channels = json.loads(run("inspect", data / "formats" / name, "--json"))["channels"]
        for own, theirs in (("rate", "sampling_rates_hz"), ("samples", "n_samples")):
            values = np.broadcast_to(expected[theirs], len(channels)).tolist()
            assert [channel[own] for channel in channels] == values, name
        if expected["channels"]:
            assert [channel["name"].removesuffix("-2") for channel in channels] == expected["channels"], name
        if expected["first_values"]:
            assert channels[0]["first_values"] == pytest.approx(expected["first_values"], rel=1e-7), name
            assert channels[0]["unit"] == (np.ravel(expected["units"])[0] or ""), name


def test_a_table_of_channels_is_for_people(tmp_path):
    (tmp_path / "a.csv").write_text("t (ms),[b]C3 (uV),ECG\n0,1.5,2\n4,,3\n8,2,4\n")
    rows = [line.split() for line in run("inspect", tmp_path / "a.csv").splitlines()]
    assert rows[1] == ["[b]C3", "eeg", "uV", "250", "3", "0.0", "1.5", "nan", "2"]


def test_flags_make_a_montage_and_a_formula_stays_text(tmp_path, compiled):
    np.savetxt(
        tmp_path / "a.csv", background(6, channels=4), delimiter=",", header="a,T5,O1,=1+1", comments=""
    )
    flags = ["analyze", tmp_path / "a.csv", "--rate=64", "--kind=eeg,eeg,eeg,other", "--out", tmp_path]
    run(*flags, "--rename=a=T3", "--exclude=O1", "--reference=bipolar")
    with (tmp_path / "measures.csv").open() as file:
        assert {row["channel"] for row in csv.DictReader(file)} == {"T3-T5", "'=1+1"}
    with pytest.raises(InputError, match="no channel 'Oz' to exclude; the channels are a, T5"):
        run(*flags, "--exclude=Oz")


def test_the_measures_of_rr_intervals_are_timed_by_their_beats(tmp_path, compiled):
    intervals_ms = np.round(700 + 10 * background(320, rate=1)[:, 0])
    np.savetxt(tmp_path / "rr.txt", intervals_ms)
    run("analyze", tmp_path / "rr.txt", "--out", tmp_path)
    with (tmp_path / "measures.csv").open() as file:
        (row,) = csv.DictReader(file)
    assert min(abs(float(row["time_s"]) - np.cumsum(intervals_ms)[255:] / 1000)) < 1e-3
    assert float(row["spectral_entropy"]) > 0


def test_a_montage_can_be_previewed(tmp_path):
    (tmp_path / "a.csv").write_text("C3,P3\n5,2\n7,1\n")
    (channel,) = json.loads(run("inspect", tmp_path / "a.csv", "--rate=9", "--reference=bipolar", "--json"))[
        "channels"
    ]
    assert (channel["name"], channel["first_values"]) == ("C3-P3", [3, 6])
