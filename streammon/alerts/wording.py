"""An alert as a line for a terminal."""

from streammon.alerts.alert import Alert
from streammon.text import printable


def alert_line(alert: Alert, state: str) -> str:
    """`state` is the action of an `Event`."""
    at = {"raised": alert.raised_s, "ended": alert.ended_s}.get(state)
    state = "escalated" if alert.escalated and state == "updated" else state
    state = "is still not acknowledged" if state == "reminder" else state
    when = "" if at is None else f" at {at:.0f} s"
    return printable(f"{alert.stream}: {alert.kind} {state}{when}. {alert.summary}")
