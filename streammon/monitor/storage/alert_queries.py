"""Reading the whole alert log, for people. It may wait for the disk, so no alarm depends on it."""

import json
from collections.abc import Sequence
from typing import NamedTuple

from streammon.alerts.alert import Alert
from streammon.alerts.event import Event
from streammon.monitor.storage.alert_log import AlertLog
from streammon.monitor.storage.alert_log_salvage import decode_alert, decode_event
from streammon.monitor.storage.pending_events import IN_LIST

# What people read of an alert: its own words, its stay's label, and the names and notes of its history.
_TEXT = """
    json_extract(alerts.json, '$.summary') || ' ' || alerts.stream
    || ' ' || replace(json_extract(alerts.json, '$.kind'), '_', ' ')
    || ' ' || coalesce((SELECT value FROM json_each(:labels) WHERE key = alerts.stay), '')
    || ' ' || coalesce((
        SELECT group_concat(printf('%s %s', json_extract(e.json, '$.by'), json_extract(e.json, '$.note')))
        FROM events e WHERE e.alert_id = alerts.id), '')
"""
_ONSET = "coalesce((julianday(json_extract(json, '$.time')) - julianday('1970-01-01')) * 86400, changed_at)"
_CONDITION = f"""
    (:stream IS NULL OR stream = :stream)
    AND (:stay IS NULL OR stay = :stay)
    AND (:kind IS NULL OR json_extract(json, '$.kind') = :kind)
    AND (:priority IS NULL OR json_extract(json, '$.priority') = :priority)
    AND (:verdict IS NULL OR coalesce(json_extract(json, '$.verdict'), 'none') = :verdict)
    AND (:since IS NULL OR {_ONSET} >= :since)
    AND (:until IS NULL OR {_ONSET} < :until)
    AND NOT EXISTS (SELECT 1 FROM json_each(:words) word WHERE NOT instr(folded({_TEXT}), word.value))
"""


class Search(NamedTuple):
    """The parameters of `_CONDITION`."""

    stay: str | None = None
    kind: str | None = None
    priority: str | None = None
    verdict: str | None = None  # or "none"
    text: str | None = None  # each of its words must be there
    since: float | None = None  # Unix time
    until: float | None = None


async def newest_alerts(
    log: AlertLog, stream: str | None, limit: int, search: Search | None = None
) -> list[Alert]:
    query = f"SELECT id, number, json FROM alerts WHERE {_CONDITION} ORDER BY number DESC LIMIT :limit"
    search = search or Search()
    words = (search.text or "").casefold().split()
    labels = {s.id: s.label for s in log.stays.all.values() if any(w in s.label.casefold() for w in words)}
    parameters = {"stream": stream, "limit": limit, **search._asdict()}
    parameters |= {"words": json.dumps(words), "labels": json.dumps(labels)}
    return (await log.read(query, parameters, decode_alert))[::-1][:limit]


async def alerts_of_stay(log: AlertLog, stay: str) -> list[tuple[Alert, float]]:
    """Oldest first, each with the offset from its seconds to the stay's."""
    query = "SELECT id, number, json, offset_s FROM alerts WHERE stay = ?"
    return await log.read(query, (stay,), lambda text, offset_s: (decode_alert(text), offset_s))


async def stays_of_alerts(log: AlertLog, ids: Sequence[str]) -> dict[str, tuple[str, float]]:
    """For each alert, as `AlertLog.stay_of`."""
    query = f"SELECT id, number, id, stay, offset_s FROM alerts WHERE id {IN_LIST}"
    return dict(
        await log.read(query, (json.dumps(ids),), lambda key, stay, offset_s: (key, (stay, offset_s)))
    )


async def events_of_alerts(log: AlertLog, ids: Sequence[str]) -> list[Event]:
    return await _events(log, f"alert_id {IN_LIST}", json.dumps(ids))


async def actions_of_stay(log: AlertLog, stay: str) -> list[Event]:
    """What people did, oldest first."""
    return await _events(log, "stay = ? AND json_extract(json, '$.by') IS NOT NULL", stay)


async def newest_events(log: AlertLog, stream: str | None, limit: int) -> list[Event]:
    events = await _events(log, "? IS NULL OR stream = ? ORDER BY number DESC LIMIT ?", stream, stream, limit)
    return events[::-1][:limit]


async def _events(log: AlertLog, condition: str, *values: object) -> list[Event]:
    return await log.read(f"SELECT number, number, json FROM events WHERE {condition}", values, decode_event)
