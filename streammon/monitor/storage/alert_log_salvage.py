"""Which rows of an alert log are sound, and making a whole log of those that are."""

import sqlite3
from collections.abc import Iterable, Sequence
from typing import Any

import msgspec

from streammon.alerts.alert import PRIORITIES, Alert
from streammon.alerts.event import Event, is_active
from streammon.alerts.stay import Stay
from streammon.monitor.storage import salvage

decode_alert = msgspec.json.Decoder(Alert).decode
decode_event = msgspec.json.Decoder(Event).decode

_COLUMNS: dict[str, tuple[Any, ...]] = {
    "alerts": (int, str, str, str, float, int, str, float),
    "events": (int, float, str, str, str | None, str, str),
    "stays": (str, str),
    "sinks": (str, int),
    "deliveries": (str, int, str, str, float),
}
TABLES = tuple(_COLUMNS)
_WITHOUT_AN_ALERT = """
    SELECT min(number), max(number) FROM events
    WHERE alert_id IS NOT NULL AND alert_id NOT IN (SELECT id FROM alerts) GROUP BY alert_id
"""


def is_sound(table: str, row: Sequence[Any]) -> bool:
    """SQLite has no checksums, so a bad byte shows only as a value that makes no sense."""
    if not all(map(isinstance, row, _COLUMNS[table])):
        return False
    try:
        if table == "alerts":
            alert = decode_alert(row[3])
            return (alert.id, alert.stream) == (row[1], row[2]) and alert.priority in PRIORITIES
        if table == "events":
            event = decode_event(row[5])
            is_known = event.alert is None or event.alert.priority in PRIORITIES
            return is_known and (event.number, event.alert and event.alert.id) == (row[0], row[4])
        return table != "stays" or msgspec.json.decode(row[1], type=Stay).id == row[0]
    except (ValueError, IndexError):
        return False


def check_rows(table: str, rows: Iterable[Sequence[Any]]) -> None:
    if not all(len(row) == len(_COLUMNS[table]) and is_sound(table, row) for row in rows):
        raise sqlite3.DatabaseError(f"a row of its {table} is damaged")


def check(database: sqlite3.Connection) -> None:
    """Raises `sqlite3.Error` unless all of it is sound."""
    if database.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
        raise sqlite3.DatabaseError("it is damaged")
    for table in TABLES:
        check_rows(table, database.execute(f"SELECT * FROM {table}"))


def take(database: sqlite3.Connection, found: Iterable[tuple[str, salvage.TableRows]]) -> None:
    """An alert whose own row is lost is made again from its events."""
    has_found = False
    for table, rows in found:
        salvage.insert(database, table, [row for row in rows if is_sound(table, row)])
        has_found = True
    for first, last in database.execute(_WITHOUT_AN_ALERT).fetchall() if has_found else ():
        event = decode_event(
            database.execute("SELECT json FROM events WHERE number = ?", (last,)).fetchone()[0]
        )
        assert event.alert is not None
        text = msgspec.json.encode(event.alert).decode()
        row = event.alert.id, event.stream, text, event.at, is_active(event.alert), event.stay, event.offset_s
        salvage.insert(database, "alerts", [(first, *row), (-first, *row)])  # another may have its number
