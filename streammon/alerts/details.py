"""An alert together with what people and the clock have made of it."""

from typing import Any

import msgspec

from streammon.alerts.alert import Alert
from streammon.alerts.board import Board


def with_details(alert: Alert, board: Board) -> dict[str, Any]:
    active = alert.id in board.active
    return {
        **msgspec.to_builtins(alert),
        "active": active,
        "latched": active and alert.ended_s is not None,
        "sounding": board.sounds(alert),
        "history": [event.described() for event in board.log.history(alert.id)],
    }


def listed(board: Board, stream: str | None, active: bool, limit: int) -> list[Alert]:
    """Newest first."""
    if not active:
        return board.log.newest(stream, limit)
    return [alert for alert in reversed(board.active.values()) if stream in (None, alert.stream)][:limit]
