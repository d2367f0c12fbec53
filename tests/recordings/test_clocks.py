"""A file's clock has no zone. It is this machine's, and is shown as it is written."""

import datetime as dt

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb

import streammon
from streammon.core.channels import make_layout
from streammon.recordings.edf_writer import edf_bytes
from streammon.recordings.recording import open_recording
from tests.support.processes import streammon as run
from tests.support.signals import background, rows_of

X = rows_of(background(9, 100))
WRITTEN, UNIX_TIME = dt.datetime.fromisoformat("2026-07-01T22:19:00"), 1_782_937_140


def edf(path):
    recording = edfio.Recording(startdate=WRITTEN.date())
    signals = [edfio.EdfSignal(X[:, 0].astype(float), 100, label="Cz")]
    edfio.Edf(signals, recording=recording, starttime=WRITTEN.time()).write(path := path / "a.edf")
    return path


def table(path, spelling):
    rows = [f"{WRITTEN + dt.timedelta(seconds=k / 100):{spelling}},{x:.2f}" for k, x in enumerate(X[:, 0])]
    (path := path / "a.csv").write_text("\n".join(["time,Cz", *rows]))
    return path


def record(path):
    wfdb.wrsamp("a", 100, ["uV"], ["Cz"], X.astype(float), fmt=["16"], base_datetime=WRITTEN, write_dir=path)
    return path / "a.hea"


@pytest.mark.parametrize(
    "write",
    [
        edf,
        record,
        lambda path: table(path, "%Y-%m-%d %H:%M:%S.%f"),
        lambda path: table(path, "%d.%m.%Y %H:%M:%S.%f"),
        lambda path: table(path, "%Y-%m-%dT20:%M:%S.%fZ"),
    ],
)
def test_it_is_read_as_local_time_unless_it_has_a_zone(in_berlin, tmp_path, write):
    assert open_recording(write(tmp_path)).start_time == UNIX_TIME


def test_every_output_shows_it_as_written(in_berlin, tmp_path):
    assert "It starts at 2026-07-01 22:19:00." in run("inspect", edf(tmp_path)).stdout
    frame = pd.DataFrame({"Cz": X[:, 0]}, pd.date_range(WRITTEN, periods=len(X), freq="10ms"))
    streammon.analyze(frame, quick=True).save(tmp_path)
    assert all(
        "2026-07-01 22:19:00" in (tmp_path / n).read_text("utf-8") for n in ("events.tsv", "report.html")
    )


@pytest.mark.parametrize(("later_s", "hour"), [(0, 22), (180 * 86_400, 21)])
def test_an_export_has_the_time_at_the_bedside(in_berlin, later_s, hour):
    content = edf_bytes(np.float32(X), make_layout(100, ["Cz"]), UNIX_TIME + later_s, "bed", [])
    assert edfio.read_edf(content).starttime == dt.time(hour, 19)
