"""The signal that is saved, as MNE reads it."""

import mne
import numpy as np
import pytest

from streammon.alerts.event import NOBODY
from streammon.monitor.storage import disk
from tests.support.frames import json_frames
from tests.support.monitor import Rig
from tests.support.signals import background, with_rhythm

SIGNAL = 20 * with_rhythm(background(220, channels=2), 100, 140) + 60_000
FRAMES = json_frames(SIGNAL, unit="uV")


def read(path):
    """The start in the stream's time, the microvolts, and the annotations."""
    raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
    notes = {note["description"]: (note["onset"], note["duration"]) for note in raw.annotations}
    (start_s,) = (float(text.split()[2]) for text in notes if text.startswith("stream time"))
    return start_s, raw.get_data().T * 1e6, notes


def evidence(rig, kind="seizure"):
    return rig.monitor.storage.edf_files.files_of(rig.last(kind))


def test_an_alarm_saves_the_raw_signal_from_before_its_onset_until_after_its_end(tmp_path):
    with Rig(tmp_path) as rig:
        rig.feed(FRAMES)
    alert, (path,) = rig.last("seizure"), evidence(rig)
    start_s, x, notes = read(path)
    first, count = round(start_s * 64), round((alert.ended_s + 30 - start_s) * 64)
    assert start_s == pytest.approx(alert.onset_s - 60, abs=0.02)
    assert x[:count] == pytest.approx(SIGNAL[first : first + count], abs=0.02)
    assert len(x) - count < 64
    assert notes["seizure"] == pytest.approx((60, alert.ended_s - alert.onset_s), abs=0.02)
    assert notes[f"seizure raised: {alert.summary}"][0] == pytest.approx(alert.raised_s - start_s, abs=0.001)


def test_a_crash_leaves_the_signal_up_to_the_alarm_and_the_rest_follows_in_a_second_file(tmp_path):
    with Rig(tmp_path) as first:
        first.feed(FRAMES[:115])
    with Rig(tmp_path) as second:
        second.feed(FRAMES[120:])
    (start_s, before, _), (resumed_s, after, _) = map(read, evidence(second))
    assert start_s + len(before) / 64 >= first.last("seizure").raised_s
    assert resumed_s == 120
    assert after[:640] == pytest.approx(SIGNAL[120 * 64 : 130 * 64], abs=0.02)


def test_a_crash_soon_after_an_alarm_has_ended_leaves_its_end(tmp_path):
    with Rig(tmp_path) as rig:
        rig.feed(FRAMES[:160])
    start_s, x, _ = read(*evidence(rig))
    assert start_s + len(x) / 64 > rig.last("seizure").ended_s


def test_a_stream_that_stops_in_an_alarm_leaves_all_that_came(tmp_path):
    with Rig(tmp_path) as rig:
        rig.feed(FRAMES[:125])
        rig.let_pass(12)
    start_s, x, _ = read(*evidence(rig))
    assert start_s + len(x) / 64 == pytest.approx(125.5, abs=0.5)


def test_a_new_patients_evidence_holds_nothing_of_the_last(tmp_path):
    with Rig(tmp_path) as rig:
        rig.feed(FRAMES[:50])
        rig.do(lambda: rig.bed.admit("", NOBODY))
        rig.feed(FRAMES[50:])
    assert read(*evidence(rig))[0] == 50


def test_continuous_segments_join_up_and_a_gap_is_annotated(tmp_path):
    frames = json_frames(SIGNAL[: 50 * 64], size=96, unit="uV")
    with Rig(tmp_path, recording={"continuous": True, "segment_s": 20}) as rig:
        rig.feed(frames[:4] + frames[6:])
        rig.stop()
    starts, parts, notes = zip(*map(read, sorted(tmp_path.glob("recordings/bed-1/*"))), strict=True)
    assert (starts, notes[0]["BAD_missing"]) == ((0, 20, 40), (6, 3))
    assert np.concatenate(parts)[9 * 64 :] == pytest.approx(SIGNAL[9 * 64 : 50 * 64], abs=0.02)


def test_the_quota_takes_the_oldest_segments_and_spares_the_evidence(tmp_path):
    (old := tmp_path / "recordings" / "gone" / "old.edf").parent.mkdir(parents=True)
    (precious := tmp_path / "evidence" / "gone" / "seizure-0.edf").parent.mkdir(parents=True)
    precious.write_bytes(bytes(900_000))
    old.write_bytes(bytes(100_000))
    with Rig(tmp_path, recording={"continuous": True, "segment_s": 10, "quota_mb": 1}) as rig:
        rig.feed(FRAMES)
    assert (
        sum(path.stat().st_size for path in tmp_path.rglob("*.edf"))
        == rig.monitor.storage.edf_files.bytes
        <= 2**20
    )
    assert (old.exists(), precious.exists(), len(evidence(rig))) == (False, True, 1)
    assert read(max(tmp_path.glob("recordings/bed-1/*")))[0] == 210


def test_a_full_disk_costs_recordings_and_no_alarm(tmp_path, monkeypatch):
    monkeypatch.setattr(disk, "free_bytes", lambda _folder: 2**20)
    with Rig(tmp_path, recording={"continuous": True}) as rig:
        rig.feed(FRAMES)
        assert sorted(a.kind for a in rig.newest()) == ["seizure", "transition"]
        assert rig.metric("recordings_skipped_total", reason="no_room") > 3
    assert list(tmp_path.rglob("*.edf*")) == []


@pytest.mark.parametrize("crash_s", [119, 128, 139])
def test_a_crash_in_an_alarm_costs_at_most_ten_seconds(tmp_path, crash_s):
    with Rig(tmp_path) as rig:
        rig.feed(FRAMES[:crash_s])
    start_s, x, _ = read(*evidence(rig))
    assert start_s + len(x) / 64 >= crash_s - 10


def test_a_full_disk_is_an_alarm_until_there_is_room(tmp_path, monkeypatch):
    with Rig(tmp_path) as rig:
        for free_bytes, sounding in ((2**40, []), (2**20, ["storage_full"]), (2**40, [])):
            monkeypatch.setattr(disk, "free_bytes", lambda _folder, free=free_bytes: free)
            rig.let_pass(5)
            assert [alert.kind for alert in rig.sounding()] == sounding
        assert (rig.kinds("ended"), rig.metric("alerts_total", stream="streammon", kind="storage_full")) == (
            ["storage_full"],
            1,
        )


def test_evidence_that_the_quota_has_no_room_for_is_an_alarm_too(tmp_path):
    (precious := tmp_path / "evidence" / "gone" / "seizure-0.edf").parent.mkdir(parents=True)
    precious.write_bytes(bytes(2**20))
    with Rig(tmp_path, recording={"quota_mb": 1}) as rig:
        rig.feed(json_frames(SIGNAL, kind="other"))
        rig.let_pass(1)
        assert "quota_mb" in rig.last("storage_full").summary
