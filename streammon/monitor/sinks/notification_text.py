"""An alarm in words for someone who is not at the screen."""

import re
from datetime import datetime, timedelta

from streammon.alerts.alert import Alert
from streammon.alerts.wording import kind_name

_TO_DO = {
    "signal_quality": "Check the electrodes",
    "stream_lost": "Check the device and its connection",
    "name_clash": "Give each device a stream name of its own",
    "overload": "Check the monitor's computer",
    "delivery_failed": "Watch the dashboard until it is mended",
    "storage_full": "Check the monitor's disk",
    **dict.fromkeys(("transition", "nature_change", "precursor"), "Look at the signal"),
}


def title_and_body(alert: Alert, link: str, label: str, unheeded_s: float | None) -> tuple[str, str]:
    """`unheeded_s` is for an escalation."""
    title = f"{alert.stream}: {kind_name(alert.kind)} ({alert.priority} priority)"
    summary = _by_the_clock(alert)
    if unheeded_s is not None:
        waited = f"{unheeded_s:.0f} s" if unheeded_s < 90 else f"{unheeded_s / 60:.0f} minutes"
        title, summary = f"Not acknowledged: {title}", f"{summary} Nobody has acknowledged it for {waited}."
    who, to_do = (
        f"{alert.stream} ({label})" if label else alert.stream,
        _TO_DO.get(alert.kind, "Check the patient"),
    )
    return title, f"{who}: {summary} {to_do}, then acknowledge it:\n{link.rstrip('/')}/#/alert/{alert.id}"


def _by_the_clock(alert: Alert) -> str:
    """The summary, with the monitor's local time in place of seconds of signal."""
    if alert.time is None:
        return alert.summary
    origin = datetime.fromisoformat(alert.time) - timedelta(seconds=alert.onset_s)

    def clock(match: re.Match[str]) -> str:
        return f"{match[1]} {(origin + timedelta(seconds=int(match[2]))).astimezone():%H:%M:%S}"

    try:
        return re.sub(r"\b(from|since|at) (\d+) s\b", clock, alert.summary)
    except (OSError, OverflowError):  # a date that the system has no time zone for
        return alert.summary
