"""Erasing leaves nothing or says what it left, and an export labels only what was watched."""

import io
import zipfile
from pathlib import Path

import edfio
import pytest

from streammon.alerts.event import Author
from streammon.monitor.storage.labelled_export import LabelledExport
from streammon.monitor.web.stay_view import StayView
from tests.monitor.storage.test_damage import FRAMES, LOG, another_program
from tests.support.frames import json_frames
from tests.support.monitor import Rig
from tests.support.processes import wait_until
from tests.support.signals import background, with_rhythm

NURSE = Author("nurse")


def traces_of(stay, folder):
    """The files that hold its label, or its id other than in the record of its erasing."""
    contents = {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    key = stay.id.encode()
    return [
        name
        for name, content in contents.items()
        if b"Jane Roe" in content or key in content.replace(b"stay " + key, b"") or "unusable" in name
    ]


def a_stay_in(folder):
    with Rig(folder) as rig:
        rig.live(FRAMES[:40])
        rig.do(lambda: rig.monitor.stay_actions.label(rig.bed.stay, "Jane Roe", NURSE))
        rig.stop()
        return rig.bed.stay


def erased(rig, stay):
    rig.do(lambda: rig.monitor.retire(rig.bed, NURSE))
    return rig.wait_for(rig.monitor.stay_actions.erase(rig.monitor.stays.all[stay.id], NURSE))


@pytest.mark.parametrize("recording", [{}, {"quota_mb": 0}, {"look_back_hours": 0}])
@pytest.mark.parametrize("is_damaged", [False, True])
def test_nothing_is_left_of_a_stay_whose_bed_never_sent_again(tmp_path, recording, is_damaged):
    stay = a_stay_in(tmp_path)
    for path in (tmp_path / LOG, tmp_path / "look_back.sqlite3", *tmp_path.rglob("*.checkpoint")):
        path.write_bytes(b"?" * is_damaged + path.read_bytes()[is_damaged:])
    assert {Path(name).suffix for name in traces_of(stay, tmp_path)} == {".sqlite3", ".checkpoint", ".edf"}
    with Rig(tmp_path, recording=recording) as rig:
        assert (erased(rig, stay), traces_of(stay, tmp_path)) == ([], [])


def test_what_a_reader_keeps_is_named_and_goes_when_it_stops(tmp_path):
    stay = a_stay_in(tmp_path)
    with Rig(tmp_path) as rig:
        with another_program(tmp_path / LOG, ["BEGIN", "SELECT count(*) FROM stays"]):
            assert erased(rig, stay) == [
                "another program is reading alerts.sqlite3, which keeps a copy until that stops"
            ]
        wait_until(lambda: rig.do(lambda: not rig.log.holds_erased))
        assert traces_of(stay, tmp_path) == []


@pytest.mark.parametrize("is_marked", [False, True])
def test_a_seizure_during_a_standby_is_not_exported_as_background(is_marked):
    frames = json_frames(with_rhythm(background(150), 65, 85), kind="eeg", run="a")
    with Rig() as rig:
        rig.live(frames[:50])
        rig.do(lambda: rig.bed.stand_by(50, NURSE))
        rig.live(frames[50:])
        if is_marked:
            rig.do(lambda: rig.monitor.stay_actions.mark(rig.bed.stay, "seizure", 65, 85, NURSE))
        view = StayView(rig.monitor, "bed-1", None)
        LabelledExport(view.stay, [], 0, 150, {}).write(file := io.BytesIO(), view.signal)
    archive, found = zipfile.ZipFile(file), []
    for name in (name for name in archive.namelist() if name.endswith("_eeg.edf")):
        edf, events = edfio.read_edf(archive.read(name)), archive.read(name.replace("eeg.edf", "events.tsv"))
        start_s = float(edf.annotations[0].text.split()[2])
        found.append((events.decode().splitlines()[1].split()[2], start_s, start_s + edf.duration))
    near = pytest.approx
    assert found == [
        ("bckg", near(3, abs=2), near(50, abs=1)),
        *[("sz", 65, 85)] * is_marked,
        ("bckg", near(102, abs=3), 150),
    ]
