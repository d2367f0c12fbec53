"""State directories that released commits wrote, when they were stopped in an acknowledged seizure alarm.

Each had got the first 125 s of `FRAMES`. Its `next.json` holds the measures that it gave for the next 10 s.
That of 5702655 also has a label, a limit, a mark, a lesson and a silence, and in `answers.json` what its API
said of them.
"""

import asyncio
import contextlib
import json
import sqlite3
import tarfile
import time
from pathlib import Path

import msgspec
import numpy as np
import pytest

from streammon.monitor.storage import evidence_file
from streammon.monitor.storage.alert_queries import alerts_of_stay, newest_events
from streammon.monitor.storage.state_dir import owned_log
from tests.support.ecg import beat_times, ecg
from tests.support.frames import json_frames
from tests.support.monitor import Rig
from tests.support.processes import config_file
from tests.support.signals import background, with_rhythm

SIGNAL = np.column_stack(
    [
        with_rhythm(background(220), 100, 170, wavers=False),
        ecg(beat_times((95, 80), (80, 160), (44, 80)), 220, 64),
    ]
)
FRAMES = json_frames(SIGNAL, kind=["eeg", "ecg"], run="a")


def unpack(commit, folder):
    with tarfile.open(Path(__file__).with_name(f"state-{commit}.tar.xz")) as archive:
        archive.extractall(folder, filter="data")


@pytest.fixture(params=["6f17f13", "5702655"])
def state(request, tmp_path, monkeypatch):
    unpack(request.param, tmp_path)
    written_at, began, now = (tmp_path / "next.json").stat().st_mtime, time.time(), time.time
    monkeypatch.setattr(time, "time", lambda: written_at + now() - began)
    return tmp_path


def test_it_opens_whole(state):
    with Rig(state) as rig:
        tracker = rig.monitor.tracker
        before = {alert.kind: alert for alert in tracker.open_alerts("bed-1")}
        seizure = before["seizure"]
        assert (sorted(before), seizure.acknowledged) == (["seizure", "tachycardia", "transition"], True)
        history = [(e.action, e.by, e.note) for e in tracker.log.history(seizure.id)]
        assert ("acknowledged", "night shift", "Seen.") in history
        (read,) = rig.monitor.storage.evidence.readers(seizure)
        buffer = evidence_file.decode(read())
        assert buffer.origin_s < seizure.onset_s - 59 < 124 < buffer.time_of(buffer.end)

        rig.feed(FRAMES[125:135])
        for (_, message), expected in zip(
            rig.messages, json.loads((state / "next.json").read_text()), strict=True
        ):
            for channel, values in expected.items():
                got = json.loads(message)["channels"][channel]
                for name in {"sdnn_seconds", "rmssd_seconds"} & set(values):
                    del values[name]  # they now need five minutes, so the saved ones soon go
                # The beats now come from another detector, which times them finer than a sample.
                for name in {"heart_rate_bpm"} & set(values):
                    assert got[name] == ((own := values.pop(name)) and pytest.approx(own, rel=0.02))
                for name in {"seizure_probability"} & set(values):  # of a model that was trained anew
                    assert got[name] == ((own := values.pop(name)) and pytest.approx(own, abs=0.01))
                assert {name: got[name] for name in values} == {
                    name: pytest.approx(value, rel=1e-6) if isinstance(value, float) else value
                    for name, value in values.items()
                }
        last = json.loads(rig.messages[-1][1])["channels"].values()
        assert {each[name] for each in last for name in ("sdnn_seconds", "rmssd_seconds")} == {None}
        rig.feed(FRAMES[135:])
        after = {alert.kind: tracker.log.find(alert.id) for alert in before.values()}
        assert rig.metric("analysis_errors_total", stream="bed-1") == 0
    assert rig.kinds() == ["transition"]  # the regimes begin within the seizure, so what follows it is new
    # The seizure part of 6f17f13 learns anew, and then takes this steady sine for a machine's line.
    end_s = 172 if (state / "answers.json").exists() else 125
    assert (after["seizure"].acknowledged, after["seizure"].ended_s) == (True, pytest.approx(end_s, abs=5))
    assert after["tachycardia"].ended_s == pytest.approx(176, abs=4)
    assert list(state.rglob("*.unusable")) == []


def test_every_alert_and_event_of_its_log_is_there_in_one_stay(state):
    with contextlib.closing(sqlite3.connect(state / "alerts.sqlite3")) as database:
        alerts, events = (
            [json.loads(text) for (text,) in database.execute(f"SELECT json FROM {table} ORDER BY number")]
            for table in ("alerts", "events")
        )
    with owned_log(state) as log:
        (stay,) = log.stays.open.values()
        assert json.loads(
            msgspec.json.encode([alert for alert, _ in asyncio.run(alerts_of_stay(log, stay.id))])
        ) == [{"verdict": None, **alert} for alert in alerts]
        assert [
            (e.number, e.at, e.action, e.by, e.note, e.stay)
            for e in reversed(asyncio.run(newest_events(log, None, 999)))
        ] == [
            (e["number"], e["at"], e["action"], e.get("by", ""), e.get("note", ""), stay.id) for e in events
        ]


def test_it_is_written_again_in_the_new_format(state):
    with Rig(state) as rig:
        rig.feed(FRAMES[125:145])
        rig.stop()
    assert (state / "checkpoints" / "bed-1.checkpoint").read_bytes().startswith(b"streammon checkpoint\n\x03")
    with Rig(state) as rig:
        assert (rig.bed.status.time_s, rig.bed.status.learning) == (
            145,
            False,
        )


def test_the_api_says_of_it_what_the_release_said(tmp_path, start_monitor):
    unpack("5702655", state := tmp_path / "state")
    for_ever = """
        streams = {lost_after_s = 86400, retire_after_s = 31536000}
        alarms = {retention_days = 0, remind_s = 0}
        recording.look_back_hours = 8760
    """
    with contextlib.closing(sqlite3.connect(state / "look_back.sqlite3")) as database, database:
        database.execute("UPDATE pieces SET written_at = ?", (time.time(),))
    monitor = start_monitor("--state-dir", state, "--expect=bed-1", *config_file(tmp_path, for_ever))
    answers = json.loads((state / "answers.json").read_text())
    assert {route: monitor.json(route) for route in answers} == answers
    (channel, _) = monitor.json("/api/v1/streams/bed-1/signal?from_s=20&to_s=30")["channels"]
    assert np.std(channel["values"]) == pytest.approx(np.std(SIGNAL[20 * 64 : 30 * 64, 0]), rel=0.3)
    assert monitor.json("/api/v1/streams/bed-1/trends?from_s=0&to_s=125")["series"]["amplitude"]
