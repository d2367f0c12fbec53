import asyncio
import contextlib
import sqlite3
import time

import msgspec
import pytest
from msgspec.structs import replace

from streammon.alerts.event import Event
from streammon.alerts.wording import alert_line
from streammon.core.errors import InputError
from streammon.monitor.life_cycle import AlertTracker
from streammon.monitor.storage import alert_log as log_module
from streammon.monitor.storage import alert_queries
from streammon.monitor.storage.alert_log import AlertLog
from streammon.monitor.storage.alert_log_schema import _MIGRATIONS, FILE_NAME
from streammon.monitor.storage.state_dir import owned_log
from tests.support.alerts import ALERT, SEIZURE

FORMAT_1 = """
    CREATE TABLE alerts (
        number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, stream TEXT NOT NULL, json TEXT NOT NULL
    );
    CREATE INDEX alerts_by_stream ON alerts (stream, number);
    PRAGMA user_version = 1;
    INSERT INTO alerts VALUES (1, 's', 'bed', '{"id":"s","stream":"bed","channels":["C3"],"kind":"seizure",
        "priority":"high","onset_s":1,"raised_s":2,"ended_s":null,"time":null,"acknowledged":false,
        "summary":"It looks like a seizure.",
        "evidence":[{"measure":"amplitude","channel":"C3","value":2,"baseline":1,"deviation":5}]}');
"""


def record(log, alert, at=0.0, action="raised"):
    return log.append(Event(at=at, action=action, stream=alert.stream, alert=alert))


def newest(log, *arguments):
    return asyncio.run(alert_queries.newest_alerts(log, *arguments))


def events_of(log):
    return asyncio.run(alert_queries.newest_events(log, None, 99))


def owed(log, sink):
    while event := log.pending.first(sink):
        log.pending.settle(sink, event.number)
        yield event.action, event.alert.id


def test_the_latest_state_is_kept_across_a_restart_newest_first(tmp_path):
    ended, other = replace(ALERT, ended_s=9), replace(ALERT, id="b", stream="other")
    with owned_log(tmp_path / "new") as log:
        for alert in (ALERT, other, ended):
            record(log, alert)
    with owned_log(tmp_path / "new") as log:
        assert newest(log, None, 10) == [other, ended]
        assert newest(log, None, 1) == [other]
        assert newest(log, "bed", 10) == [ended]
        assert newest(log, "' OR 1=1 --", 10) == []
        assert log.active() == [other]


def test_memory_holds_only_the_newest(monkeypatch):
    monkeypatch.setattr(log_module, "MOST_IN_MEMORY", 10)
    with owned_log(None) as log:
        for number in range(45):
            record(log, replace(ALERT, id=str(number), ended_s=None if number == 3 else 9))
        log.trim()
        assert [alert.id for alert in newest(log, None, 99)][-2:] == ["35", "3"]
        assert len(events_of(log)) == 11


def test_beside_a_file_memory_keeps_what_alarms_need_and_people_still_see_all(tmp_path, monkeypatch):
    monkeypatch.setattr(log_module, "_NEWEST_BESIDE_A_FILE", 2)
    alerts = [replace(ALERT, id=str(number), ended_s=None if number == 1 else 9) for number in range(9)]
    for is_first in (True, False):
        with owned_log(tmp_path) as log:
            for alert in alerts[:5] * is_first:
                record(log, alert)
            log.enrol("dead")
            for alert in alerts[5:] * is_first:
                record(log, alert)
            asyncio.run(log.writer.flush())
            log.trim()
            assert [alert.id for alert in alerts if log.find(alert.id)] == [*"15678"]
            assert (newest(log, None, 99), log.pending.count("dead")) == (alerts[::-1], 4)
            assert (asyncio.run(log.recall("0")), len(log.history("0"))) == (alerts[0], 1)


def test_each_sink_keeps_its_own_place_and_a_new_one_is_owed_nothing_old(tmp_path):
    with owned_log(tmp_path) as log:
        log.enrol("quick")
        log.enrol("dead")
        record(log, ALERT)
        assert list(owed(log, "quick")) == [("raised", "a")]
        for action in ("raised", "reminder", "reminder"):
            record(log, SEIZURE, action=action)
    with owned_log(tmp_path) as log:
        for sink in ("quick", "dead", "new"):
            log.enrol(sink)
        assert [log.pending.count(sink) for sink in ("quick", "dead", "new")] == [2, 3, 0]
        assert list(owed(log, "dead")) == [("raised", "a"), ("raised", "s"), ("reminder", "s")]


def test_retention_spares_what_is_recent_open_latched_or_owed():
    old = {"over": replace(ALERT, ended_s=3), "open": ALERT, "latched": replace(SEIZURE, ended_s=3)}
    with owned_log(None) as log:
        for name, alert in old.items():
            record(log, replace(alert, id=name), at=10)
        record(log, replace(old["over"], id="recent"), at=30)
        log.enrol("dead")
        record(log, replace(old["over"], id="owed"), at=10)
        asyncio.run(log.prune(before=20))
        spared = ["owed", "recent", "latched", "open"]
        assert [a.id for a in newest(log, None, 9)] == [e.alert.id for e in events_of(log)] == spared


def test_what_a_full_disk_refuses_is_still_listed_and_delivered_and_is_written_later(tmp_path):
    with owned_log(tmp_path) as log:
        log.enrol("sink")
        log._file.database.execute("PRAGMA max_page_count = 1")
        ids = [record(log, replace(ALERT, id=str(number))).alert.id for number in range(40)]
        assert not asyncio.run(log.writer.flush())
        assert ("full" in log.writer.failure, log.writer.overdue_events) == (True, 40)
        assert not (tmp_path / "reserve").exists()
        assert [alert.id for alert in newest(log, None, 99)] == ids[::-1]
        assert [alert_id for _, alert_id in owed(log, "sink")] == ids
        log._file.database.execute("PRAGMA max_page_count = 1000")
        assert asyncio.run(log.writer.flush())
    with owned_log(tmp_path) as log:
        log.enrol("sink")
        assert (len(newest(log, None, 99)), log.pending.count("sink")) == (40, 0)


def test_format_1_opens_whole_and_raises_no_old_alarm(tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / FILE_NAME)) as database:
        database.executescript(FORMAT_1)
    for _ in range(2):
        with owned_log(tmp_path) as log:
            asyncio.run(log.prune(before=time.time() - 3600))
            assert (newest(log, None, 9), AlertTracker(log).active) == ([SEIZURE], {})


def test_a_later_format_is_refused(tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / FILE_NAME)) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="format 99"):
        AlertLog(tmp_path)
    with pytest.raises(InputError, match="format 99"), owned_log(tmp_path):
        pass


def test_a_reader_names_a_damaged_file_and_leaves_it_alone(tmp_path):
    (tmp_path / FILE_NAME).write_text("not a database" * 20)
    with pytest.raises(InputError, match=FILE_NAME):
        AlertLog(tmp_path)
    assert (tmp_path / FILE_NAME).read_text() == "not a database" * 20


def test_a_channel_name_cannot_drive_the_terminal():
    assert alert_line(replace(ALERT, summary="\x1b[2J\nµ"), "raised").endswith(r"\x1b[2J\nµ")


def test_a_log_without_stays_is_divided_at_its_resets(tmp_path):
    def event(number, action, alert=None):
        fields = {"number": number, "at": number, "action": action, "stream": "bed", "alert": alert}
        return number, number, action, "bed", alert and alert.id, msgspec.json.encode(fields).decode()

    first, second = replace(SEIZURE, id="first"), replace(SEIZURE, id="second")
    with contextlib.closing(sqlite3.connect(tmp_path / FILE_NAME)) as database, database:
        database.executescript("".join(_MIGRATIONS[:2]) + "PRAGMA user_version = 2;")
        events = [("raised", first), ("reset",), ("ended", first), ("raised", second)]
        database.executemany(
            "INSERT INTO events VALUES (?, ?, ?, ?, ?, ?)",
            [event(k + 1, *each) for k, each in enumerate(events)],
        )
        for alert in (first, second):
            database.execute(
                "INSERT INTO alerts VALUES (NULL, ?, 'bed', ?, 9, 1)",
                (alert.id, msgspec.json.encode(alert).decode()),
            )
    with owned_log(tmp_path) as log:
        assert [
            (stay.ended_at, asyncio.run(alert_queries.alerts_of_stay(log, stay.id)))
            for stay in log.stays.all.values()
        ] == [
            (2, [(first, 0)]),
            (None, [(second, 0)]),
        ]
        assert [each.stay for each in events_of(log)] == ["bed.2", "bed.1", "bed.1", "bed.1"]
