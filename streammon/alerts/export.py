"""Alerts, with their details, as files."""

import csv
import json
from collections.abc import Callable, Iterable
from itertools import takewhile
from typing import Any, TextIO

from streammon.alerts.event import TAKEN_BACK
from streammon.core.text import spreadsheet_text

_COLUMNS = (
    *("id", "stream", "kind", "priority", "time", "onset_s", "raised_s", "ended_s", "channels", "summary"),
    *(
        "escalated",
        "acknowledged",
        "raised_at",
        "acknowledged_at",
        "acknowledged_by",
        "notes",
        "verdict",
        "stay",
    ),
)


def write_jsonl(alerts: Iterable[dict[str, Any]], file: TextIO) -> None:
    file.writelines(json.dumps(alert) + "\n" for alert in alerts)


def write_csv(alerts: Iterable[dict[str, Any]], file: TextIO) -> None:
    writer = csv.writer(file)
    writer.writerow(_COLUMNS)
    for alert in alerts:
        history = alert["history"]
        acknowledgement = first_acknowledgement(alert) or {}
        row = {
            **alert,
            "channels": ", ".join(alert["channels"]),
            "raised_at": history[0]["at"] if history else None,
            "acknowledged_at": acknowledgement.get("at"),
            "acknowledged_by": acknowledgement.get("by"),
            "notes": "; ".join(event["note"] for event in history if event["note"]),
        }
        writer.writerow(
            spreadsheet_text(row[key]) if isinstance(row.get(key), str) else row.get(key) for key in _COLUMNS
        )


def first_acknowledgement(alert: dict[str, Any]) -> dict[str, Any] | None:
    """Of those that were not taken back."""
    standing = takewhile(lambda event: event["detail"] != TAKEN_BACK, reversed(alert["history"]))
    return next((event for event in reversed([*standing]) if event["action"] == "acknowledged"), None)


WRITERS: dict[str, Callable[[Iterable[dict[str, Any]], TextIO], None]] = {
    "csv": write_csv,
    "jsonl": write_jsonl,
}
