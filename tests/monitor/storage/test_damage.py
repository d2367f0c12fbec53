"""Whatever happens to the files, the watch goes on, what can be read is kept, and an alarm says why."""

import asyncio
import contextlib
import itertools
import os
import re
import shutil
import sqlite3
import stat
import subprocess
import sys

import numpy as np
import pytest
from msgspec.structs import replace

from streammon.alerts.event import Author
from streammon.monitor.life_cycle import AlertTracker
from streammon.monitor.storage import alert_log, disk, sqlite_file
from streammon.monitor.storage.state_dir import InUse, owned_log
from streammon.monitor.web.stay_view import StayView
from tests.support.alerts import ALERT, SEIZURE
from tests.support.disk_faults import failing_disk, linux_only
from tests.support.ecg import with_fibrillation
from tests.support.frames import json_frames
from tests.support.monitor import Rig
from tests.support.processes import posix_only, wait_until

HEART = np.float32(with_fibrillation(70, 20, 70))
FRAMES = json_frames(HEART, kind="ecg", run="a")
LOG, STORE, PAGE = "alerts.sqlite3", "look_back.sqlite3", 4096
SEIZURES = [replace(SEIZURE, id=f"s{k}", ended_s=9) for k in range(60)]


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(sqlite_file, "PATIENCE_S", 0.05)
    monkeypatch.setattr(sqlite_file, "BUSY_S", 0.05)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """A log of latched seizures that a sink has yet to get."""
    with owned_log(folder := tmp_path_factory.mktemp("whole")) as log:
        log.enrol("sink")
        tracker, stay = AlertTracker(log), log.stays.begin("bed")
        for alert in SEIZURES:
            tracker.record(replace(alert, ended_s=None), stay)
            tracker.record(alert, stay)
    return (folder / LOG).read_bytes()


def reopened(folder, content):
    folder.mkdir()
    (folder / LOG).write_bytes(content)
    with owned_log(folder) as log:
        log.enrol("sink")
        found = {alert.id for alert in log.active()}, log.pending.count("sink"), log.damage
        AlertTracker(log).record(ALERT)
        wait_until(lambda: asyncio.run(log.writer.flush()))
    with owned_log(folder) as log:
        assert ({alert.id for alert in log.active()}, list(log.damage)) == (found[0] | {"a"}, [])
    return found


def alarms(rig, kind="storage_failed"):
    return [alert.summary for alert in rig.sounding() if alert.kind == kind]


def mended(rig):
    return wait_until(lambda: rig.let_pass(3) or alarms(rig))


def kept(rig, from_s, to_s):
    buffer = StayView(rig.monitor, "bed-1", None).signal(from_s, to_s).buffer()
    return buffer.excerpt(buffer.first, buffer.end).samples()[:, 0]


@contextlib.contextmanager
def another_program(path, statements):
    """Locks are a process's, so it must be one of its own."""
    code = f"import sqlite3; d = sqlite3.connect({str(path)!r}, isolation_level=None)\n"
    code += f"[d.execute(s).fetchone() for s in {statements!r}]; print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as other:
        assert other.stdout.readline()
        try:
            yield
        finally:
            other.communicate(b"\n")


def test_no_bad_byte_costs_a_latched_alarm_or_stops_the_start(tmp_path, whole):
    random = np.random.default_rng(0)
    places = [0, 16, 18, 28, 60, 63, 100, PAGE - 300, *range(PAGE, len(whole), 3 * PAGE)]
    places += random.integers(len(whole), size=int(os.environ.get("STREAMMON_BAD_BYTES", 20))).tolist()
    noticed = 0
    for number, place in enumerate(places):
        content = bytearray(whole)
        content[place] ^= 0xFF
        active, waiting, damage = reopened(tmp_path / str(number), content)
        assert (place, active) == (place, {alert.id for alert in SEIZURES})
        assert waiting > 100
        assert (tmp_path / str(number) / "alerts.unusable").exists() == bool(damage)
        noticed += bool(damage)
    assert noticed > len(places) / 2


@pytest.mark.parametrize("share", [0.001, 0.5, 0.65, 0.8, 0.99])
def test_of_a_log_that_is_cut_short_the_rest_is_kept(tmp_path, whole, share):
    content = whole[: round(share * len(whole))]
    active, _, (words,) = reopened(tmp_path / "state", content)
    left = set(re.findall(r'"id":"(s\d+)"', content[: len(content) // PAGE * PAGE].decode("latin-1")))
    assert left or share <= 0.5  # the first half holds few alerts, or none
    assert active >= left
    assert "alerts.unusable" in words
    assert (tmp_path / "state" / "alerts.unusable").read_bytes() == content


def test_a_crash_during_the_salvage_loses_nothing(tmp_path, whole):
    (tmp_path / "alerts.salvage").write_bytes(whole)
    with owned_log(tmp_path) as log:
        assert len(log.active()) == len(SEIZURES)


def test_the_alarm_about_damage_outlasts_a_restart_and_ends_when_it_is_acknowledged(tmp_path):
    (tmp_path / LOG).write_text("not a database" * 20)
    with Rig(tmp_path) as rig:
        rig.live(FRAMES[:30])
        assert rig.kinds() == ["storage_failed", "ventricular_arrhythmia"]
    with Rig(tmp_path) as rig:
        (told,) = (alert for alert in rig.sounding() if alert.kind == "storage_failed")
        assert "alerts.sqlite3 could not be used (file is not a database)" in told.summary
        rig.do(lambda: rig.monitor.tracker.acknowledge(told.id, Author("nurse")))
        rig.let_pass(1)
        assert "storage_failed" in rig.kinds("ended")


def test_a_bed_outlasts_the_loss_of_the_log_and_is_missed(tmp_path):
    with Rig(tmp_path) as rig:
        rig.live(FRAMES[:15])
        rig.stop()
    (tmp_path / LOG).unlink()
    with Rig(tmp_path) as rig:
        assert "labels and notes are lost" in mended(rig)[0]
        assert rig.bed.status.time_s == 15
        rig.let_pass(12)
        assert rig.last("stream_lost").ended_s is None


@posix_only
@pytest.mark.parametrize("is_emptied", [True, False])
def test_a_directory_that_is_deleted_is_made_again_and_the_open_alarm_goes_on(tmp_path, is_emptied):
    with Rig(state := tmp_path / "state") as rig:
        rig.live(FRAMES[:40])
        shutil.rmtree(state)
        if is_emptied:
            state.mkdir()
        assert "was deleted" in mended(rig)[0]
        wait_until(lambda: rig.let_pass(1) or any("what it held is lost" in a.summary for a in rig.newest()))
        wait_until(lambda: rig.let_pass(1) or (state / "checkpoints/bed-1.checkpoint").exists())
        with pytest.raises(InUse), owned_log(state):
            pass
        alarm = rig.last("ventricular_arrhythmia")
    with Rig(state) as rig:
        rig.live(FRAMES[40:60])
        assert rig.monitor.tracker.active[alarm.id].ended_s is None
        np.testing.assert_array_equal(kept(rig, 41, 55), HEART[41 * 64 : 55 * 64])


@posix_only
@pytest.mark.parametrize("name", [LOG, STORE])
@pytest.mark.parametrize("is_running", [True, False])
def test_a_file_that_another_program_locks_is_set_aside_whole(tmp_path, name, is_running):
    locking = ["PRAGMA locking_mode = EXCLUSIVE"] * (not is_running) + ["BEGIN EXCLUSIVE"]
    with contextlib.ExitStack() as stack:
        rig = stack.enter_context(first := Rig(tmp_path))
        rig.live(FRAMES[:15])
        if not is_running:
            first.stop()
            stack.close()
        stack.enter_context(another_program(tmp_path / name, locking))
        rig = rig if is_running else stack.enter_context(Rig(tmp_path))
        rig.live(FRAMES[15:50])
        assert f"{name} could not be used (database is locked)" in mended(rig)[0]
        assert alarms(rig, "storage_full") == []
    with Rig(tmp_path) as rig:
        assert len(alarms(rig, "ventricular_arrhythmia")) == 1
        np.testing.assert_array_equal(kept(rig, 0, 14), HEART[: 14 * 64])


def test_a_read_only_log_is_set_aside_and_not_called_full(tmp_path):
    with Rig(tmp_path) as rig:
        rig.log._file.database.execute("PRAGMA query_only = ON")
        rig.live(FRAMES[:40])
        assert ("readonly" in mended(rig)[0], alarms(rig, "storage_full")) == (True, [])
    with Rig(tmp_path) as rig:
        assert len(alarms(rig, "ventricular_arrhythmia")) == 1


@posix_only
def test_a_log_that_is_cut_short_while_in_use_is_written_again_from_memory(tmp_path):
    with Rig(tmp_path) as rig:
        rig.live(FRAMES[:40])
        rig.do(rig.log._file.drop_old_pages)
        rig.let_pass(1)
        os.truncate(tmp_path / LOG, 100)
        assert "cut short" in mended(rig)[0]
    with Rig(tmp_path) as rig:
        assert (len(alarms(rig, "ventricular_arrhythmia")), rig.bed.status.time_s > 20) == (1, True)


def test_damage_that_only_a_search_meets_is_mended_and_the_search_answered(tmp_path, whole, monkeypatch):
    monkeypatch.setattr("streammon.monitor.storage.alert_log_file._MOST_CHECKED_AT_THE_START", 0)
    monkeypatch.setattr(alert_log, "_NEWEST_BESIDE_A_FILE", 2)
    with owned_log(tmp_path) as log:
        for number in range(9):
            AlertTracker(log).record(replace(ALERT, id=f"old-{number}", ended_s=3))
    (tmp_path / LOG).write_bytes((tmp_path / LOG).read_bytes().replace(b'{"id":"old-1"', b'{"id":?old-1"', 1))
    with Rig(tmp_path) as rig:
        assert len(rig.newest()) == 9
        assert len(mended(rig)) == 1


@pytest.mark.parametrize("where", [0.5, 0.75])
def test_a_bad_page_of_the_look_back_costs_only_its_own_signal(tmp_path, where):
    x = np.float32(np.random.default_rng(0).normal(size=64 * 400))
    with Rig(tmp_path) as rig:
        rig.feed(json_frames(x, kind="other", run="a"))
        rig.stop()
    with (tmp_path / STORE).open("r+b") as file:
        file.seek(round(where * file.seek(0, 2) / PAGE) * PAGE)
        file.write(b"\xaa" * PAGE)
    with Rig(tmp_path, streams={"lost_after_s": 600}) as rig:
        with contextlib.suppress(sqlite3.DatabaseError):
            kept(rig, 0, 400)
        assert STORE in mended(rig)[0]
        wait_until(lambda: rig.let_pass(3) or (tmp_path / "look_back.unusable").exists())
        found = kept(rig, 0, 400)
        assert np.isfinite(found).mean() > 0.9
        np.testing.assert_array_equal(found[np.isfinite(found)], x[np.isfinite(found)])


def test_a_damaged_checkpoint_is_named_in_an_alarm(tmp_path):
    with Rig(tmp_path) as rig:
        rig.live(FRAMES[:30])
    (tmp_path / "checkpoints/bed-1.checkpoint").write_bytes(b"torn")
    with Rig(tmp_path) as rig:
        assert "bed-1.unusable (it is damaged)" in mended(rig)[0]
        assert len(alarms(rig, "ventricular_arrhythmia")) == 1


@linux_only
@pytest.mark.parametrize("what", ["read", "write"])
@pytest.mark.parametrize("count", [1, 3, 25])
@pytest.mark.parametrize("spared", [0, 4, 30])
def test_reads_and_writes_that_fail_for_a_while_cost_no_alarm(tmp_path, whole, what, count, spared):
    (tmp_path / LOG).write_bytes(whole)
    calls, delivered = itertools.count(), set()
    faults = failing_disk(tmp_path, lambda each: each == what and 0 <= next(calls) - spared < count)
    with faults, owned_log(tmp_path) as log:
        log.enrol("sink")
        for name in "xyz":
            AlertTracker(log).record(replace(SEIZURE, id=name))
            wait_until(lambda: asyncio.run(log.writer.flush()))
        while event := log.pending.first("sink"):
            delivered.add(event.alert.id)
            log.pending.settle("sink", event.number)
    with owned_log(tmp_path) as log:
        assert {alert.id for alert in log.active()} == delivered == {*"xyz", *(a.id for a in SEIZURES)}


@linux_only
def test_on_a_disk_that_takes_nothing_it_starts_with_its_latched_alarms_and_later_saves_all(
    tmp_path, whole, monkeypatch
):
    monkeypatch.setattr(alert_log, "PATIENCE_S", -1.8)
    monkeypatch.setattr("streammon.monitor.own_alarms._FAILING_S", 0)
    (tmp_path / LOG).write_bytes(whole)
    with contextlib.ExitStack() as stack:
        with failing_disk(tmp_path, lambda what: what == "write"):
            rig = stack.enter_context(Rig(tmp_path))
            rig.live(FRAMES[:30])
            assert len(alarms(rig, "seizure")) == len(SEIZURES)
            assert ("I/O error" in alarms(rig)[0], alarms(rig, "storage_full")) == (True, [])
        rig.live(FRAMES[30:40])
        assert rig.log.writer.failure == ""
    with Rig(tmp_path) as rig:
        assert [len(alarms(rig, kind)) for kind in ("seizure", "ventricular_arrhythmia")] == [
            len(SEIZURES),
            1,
        ]


@posix_only
def test_a_new_files_name_is_synced_after_its_content(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda each: synced.append(stat.S_ISDIR(os.fstat(each).st_mode)))
    disk.write_whole(tmp_path / "new folder" / "file", b"content")
    assert synced == [True, False, True]


def test_a_sink_that_is_far_behind_gets_all_in_order_while_memory_holds_few(tmp_path, monkeypatch):
    for name, value in {
        "_MOST_UNDELIVERED": 10,
        "_RECALLED_AT_A_TIME": 7,
        "_NEWEST_BESIDE_A_FILE": 2,
    }.items():
        monkeypatch.setattr(alert_log, name, value)
    ids, delivered = [str(number) for number in range(100)], []
    with owned_log(tmp_path) as log:
        log.enrol("rig")
        for key in ids:
            AlertTracker(log).record(replace(ALERT, id=key, ended_s=3))
        asyncio.run(log.writer.flush())
        log.trim()
        assert sum(bool(log.find(key)) for key in ids) == 10
    with Rig(tmp_path, delivered=delivered) as rig:
        rig.run_until(lambda: rig.log.trim() or len(delivered) >= 100)
    assert [event.alert.id for event in delivered] == ids
