"""An alarm in words for someone who is not at the screen."""

import re
from datetime import datetime

from streammon.alerts.alert import Alert
from streammon.alerts.wording import kind_name, length_in_words
from streammon.core.local_clock import local_datetime

_TO_DO = {
    "signal_quality": "Check the electrodes",
    **dict.fromkeys(("stream_lost", "source_missing"), "Check the device and its connection"),
    "name_clash": "Give each device a stream name of its own",
    "overload": "Check the monitor's computer",
    "delivery_failed": "Watch the dashboard until it is mended",
    **dict.fromkeys(("storage_full", "storage_failed", "look_back_short"), "Check the monitor's disk"),
    **dict.fromkeys(("transition", "nature_change", "precursor"), "Look at the signal"),
}
_MOMENT = re.compile(r"\bbetween (\d+) and (\d+) s\b|\b(?:from|since|at) (\d+) s\b")


def title_and_body(
    alert: Alert, link: str, label: str, unheeded_s: float | None, settled: str = ""
) -> tuple[str, str]:
    """`unheeded_s` is for a repeat or an escalation. `settled` says why it no longer needs anyone."""
    title, summary = (
        f"{alert.stream}: {kind_name(alert.kind)} ({alert.priority} priority)",
        _by_the_clock(alert),
    )
    closing = f"{_TO_DO.get(alert.kind, 'Check the patient')}, then acknowledge it"
    if settled:
        title, closing = f"Late: {title}", f"This message is late: {settled}"
    elif unheeded_s is not None:
        title = f"Not acknowledged: {title}"
        summary += f" Nobody has acknowledged it for {length_in_words(unheeded_s)}."
    if alert.ended_s is not None and "; then " not in summary:
        summary += " It has ended."
    who = f"{alert.stream} ({label})" if label else alert.stream
    return title, f"{who}: {summary} {closing}:\n{link.rstrip('/')}/#/alert/{alert.id}"


def time_of_day(unix_time: float) -> str:
    """The monitor's, with its zone, since a phone may be in another."""
    return f"{local_datetime(unix_time):%H:%M:%S %Z}"


def _by_the_clock(alert: Alert) -> str:
    """The summary, with times of day in place of seconds of signal."""
    if alert.time is None:
        return alert.summary
    origin = datetime.fromisoformat(alert.time).timestamp() - alert.onset_s
    return _MOMENT.sub(
        lambda found: re.sub(r"(\d+)( s)?", lambda each: time_of_day(origin + int(each[1])), found[0]),
        alert.summary,
    )
