"""The tables of the alert log, and the way from each earlier format to this one."""

import contextlib
import sqlite3

FILE_NAME = "alerts.sqlite3"
_MIGRATIONS = (
    """
    CREATE TABLE alerts (
        number INTEGER PRIMARY KEY,
        id TEXT NOT NULL UNIQUE,
        stream TEXT NOT NULL,
        json TEXT NOT NULL
    );
    CREATE INDEX alerts_by_stream ON alerts (stream, number);
    """,
    # Format 1 had no times and no acknowledgements, so its alerts begin to age now, and none latches.
    """
    ALTER TABLE alerts ADD COLUMN changed_at REAL NOT NULL DEFAULT 0;
    ALTER TABLE alerts ADD COLUMN active INTEGER NOT NULL DEFAULT 0;
    UPDATE alerts SET changed_at = strftime('%s', 'now');
    CREATE INDEX alerts_by_age ON alerts (active, changed_at);
    CREATE TABLE events (
        number INTEGER PRIMARY KEY AUTOINCREMENT,
        at REAL NOT NULL,
        action TEXT NOT NULL,
        stream TEXT NOT NULL,
        alert_id TEXT,
        json TEXT NOT NULL
    );
    CREATE INDEX events_by_alert ON events (alert_id);
    CREATE TABLE sinks (name TEXT PRIMARY KEY, delivered INTEGER NOT NULL);
    """,
    # The exceptions to a sink's place in the log: taken early, refused, or to be sent again.
    """
    CREATE TABLE deliveries (
        sink TEXT NOT NULL,
        number INTEGER NOT NULL,
        state TEXT NOT NULL,
        cause TEXT NOT NULL,
        at REAL NOT NULL,
        PRIMARY KEY (sink, number)
    );
    """,
    # Stays. Those of an earlier log are found from its resets and retirements. A reset's own ending of
    # alerts comes after it, so an alert belongs to the stay of its first event.
    """
    CREATE TABLE stays (id TEXT PRIMARY KEY, json TEXT NOT NULL);
    ALTER TABLE alerts ADD COLUMN stay TEXT NOT NULL DEFAULT '';
    ALTER TABLE alerts ADD COLUMN offset_s REAL NOT NULL DEFAULT 0;
    ALTER TABLE events ADD COLUMN stay TEXT NOT NULL DEFAULT '';
    CREATE TEMP TABLE partings AS SELECT stream, number FROM events WHERE action IN ('reset', 'retired');
    UPDATE events SET stay = stream || '.' ||
        (SELECT 1 + count(*) FROM partings p WHERE p.stream = events.stream AND p.number < events.number);
    UPDATE alerts SET stay = coalesce(
        (SELECT stay FROM events WHERE alert_id = alerts.id ORDER BY number LIMIT 1), stream || '.1'
    );
    UPDATE alerts SET stay = '' WHERE json_extract(json, '$.kind') IN ('delivery_failed', 'storage_full');
    UPDATE events SET stay = (SELECT stay FROM alerts WHERE id = alert_id)
        WHERE alert_id IN (SELECT id FROM alerts);
    UPDATE events SET json = json_set(json, '$.stay', stay);
    INSERT INTO stays
        SELECT stay, json_object('id', stay, 'stream', stream, 'began_at', min(at), 'ended_at', max(parted))
        FROM (
            SELECT stay, stream, at, CASE WHEN action IN ('reset', 'retired') THEN at END AS parted
            FROM events
            UNION ALL SELECT stay, stream, changed_at, NULL FROM alerts
        ) WHERE stay != '' GROUP BY stay ORDER BY min(at);
    DROP TABLE partings;
    CREATE INDEX alerts_by_stay ON alerts (stay);
    CREATE INDEX events_by_stay ON events (stay);
    """,
)
FORMAT_VERSION = len(_MIGRATIONS)
_SCHEMA = """
    SELECT m.name, c.name FROM sqlite_master m LEFT JOIN pragma_table_info(m.name) c ORDER BY m.name, c.cid
"""


class LaterFormat(Exception):
    pass


def add_functions(database: sqlite3.Connection) -> None:
    database.create_function("folded", 1, str.casefold, deterministic=True)


def in_memory() -> sqlite3.Connection:
    prepare(database := sqlite3.connect(":memory:", check_same_thread=False))
    return database


def prepare(database: sqlite3.Connection) -> None:
    """Bring it to today's format."""
    add_functions(database)
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if not 0 <= version <= FORMAT_VERSION:
        with contextlib.closing(in_memory()) as new:
            is_todays = database.execute(_SCHEMA).fetchall() == new.execute(_SCHEMA).fetchall()
        if is_todays:
            raise sqlite3.DatabaseError(f"it has today's tables, but states format {version}")
        raise LaterFormat(f"it has format {version}, from a later streammon")
    database.execute("PRAGMA secure_delete = ON")  # so that an erased stay leaves nothing
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("PRAGMA synchronous = FULL")  # a commit outlasts a power cut
    database.execute("PRAGMA fullfsync = ON")  # on macOS too
    if steps := "".join(_MIGRATIONS[version:]):
        database.executescript(f"BEGIN; {steps} PRAGMA user_version = {FORMAT_VERSION}; COMMIT;")
