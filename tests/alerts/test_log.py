import contextlib
import sqlite3

import pytest
from msgspec.structs import replace

from streammon.alerts.alert import Alert, Evidence
from streammon.alerts.log import FILE_NAME, AlertLog
from streammon.alerts.wording import alert_line
from streammon.errors import InputError

ALERT = Alert(
    id="a",
    stream="bed",
    channels=("C3",),
    kind="transition",
    priority="low",
    onset_s=1,
    raised_s=2,
    time=None,
    summary="It changed.",
    evidence=(Evidence("amplitude", "C3", 2, 1, 5),),
)


def test_the_latest_state_is_kept_across_a_restart_newest_first(tmp_path):
    ended, other = replace(ALERT, ended_s=9), replace(ALERT, id="b", stream="other")
    with contextlib.closing(AlertLog(tmp_path / "new")) as log:
        for alert in (ALERT, other, ended):
            log.record(alert)
    with contextlib.closing(AlertLog(tmp_path / "new")) as log:
        assert log.newest(None, 10) == [other, ended]
        assert log.newest(None, 1) == [other]
        assert log.newest("bed", 10) == [ended]
        assert log.newest("' OR 1=1 --", 10) == []


def test_memory_holds_only_the_newest():
    with contextlib.closing(AlertLog(None)) as log:
        for number in range(10_005):
            log.record(replace(ALERT, id=str(number)))
        assert log.newest(None, 20_000)[-1].id == "5"


def test_a_later_format_is_refused(tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / FILE_NAME)) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="format 99"):
        AlertLog(tmp_path)


def test_a_damaged_file_is_named_and_left_alone(tmp_path):
    (tmp_path / FILE_NAME).write_text("not a database" * 20)
    with pytest.raises(InputError, match=FILE_NAME):
        AlertLog(tmp_path)
    assert (tmp_path / FILE_NAME).read_text() == "not a database" * 20


def test_a_channel_name_cannot_drive_the_terminal():
    assert alert_line(replace(ALERT, summary="\x1b[2J\nµ"), "raised").endswith(r"\x1b[2J\nµ")


def test_an_alert_stored_without_the_newer_keys_still_opens(tmp_path):
    with contextlib.closing(AlertLog(tmp_path)) as log:
        log.record(ALERT)
    with contextlib.closing(sqlite3.connect(tmp_path / FILE_NAME)) as database, database:
        database.execute("UPDATE alerts SET json = json_remove(json, '$.escalated')")
    with contextlib.closing(AlertLog(tmp_path)) as log:
        assert log.newest(None, 9) == [ALERT]
