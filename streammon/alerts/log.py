"""The latest state of each alert, in SQLite."""

import sqlite3
from pathlib import Path

import msgspec

from streammon.alerts.alert import Alert
from streammon.errors import InputError

FORMAT_VERSION = 1
FILE_NAME = "alerts.sqlite3"
_MOST_IN_MEMORY = 10_000
_SCHEMA = f"""
    BEGIN;
    CREATE TABLE alerts (
        number INTEGER PRIMARY KEY,
        id TEXT NOT NULL UNIQUE,
        stream TEXT NOT NULL,
        json TEXT NOT NULL
    );
    CREATE INDEX alerts_by_stream ON alerts (stream, number);
    PRAGMA user_version = {FORMAT_VERSION};
    COMMIT;
"""


class AlertLog:
    """Kept in `directory`; without one, the newest 10,000 are kept in memory."""

    def __init__(self, directory: Path | None) -> None:
        self._in_memory = directory is None
        try:
            self._database = _open(directory)
        except (OSError, sqlite3.Error) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            raise InputError(f"cannot keep {FILE_NAME} in {directory}: {cause}") from None

    def record(self, alert: Alert) -> None:
        with self._database as database:
            database.execute(
                "INSERT INTO alerts (id, stream, json) VALUES (?, ?, ?) "
                "ON CONFLICT (id) DO UPDATE SET json = excluded.json",
                (alert.id, alert.stream, msgspec.json.encode(alert).decode()),
            )
            if self._in_memory:
                database.execute(
                    "DELETE FROM alerts WHERE number <= (SELECT max(number) FROM alerts) - ?",
                    (_MOST_IN_MEMORY,),
                )

    def newest(self, stream: str | None, limit: int) -> list[Alert]:
        rows = self._database.execute(
            "SELECT json FROM alerts WHERE :stream IS NULL OR stream = :stream "
            "ORDER BY number DESC LIMIT :limit",
            {"stream": stream, "limit": limit},
        )
        return [msgspec.json.decode(text, type=Alert) for (text,) in rows]

    def close(self) -> None:
        self._database.close()


def _open(directory: Path | None) -> sqlite3.Connection:
    if directory is not None:
        directory.mkdir(parents=True, exist_ok=True)
    # A short timeout, since the event loop waits for each write.
    database = sqlite3.connect(directory / FILE_NAME if directory else ":memory:", timeout=0.5)
    try:
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            raise sqlite3.DatabaseError(f"it has format {version}, from a later streammon")
        database.execute("PRAGMA journal_mode = WAL")
        if version == 0:
            database.executescript(_SCHEMA)
    except sqlite3.Error:
        database.close()
        raise
    return database
