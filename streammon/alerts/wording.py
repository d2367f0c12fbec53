"""Alerts in words: the parts that detectors share, and a line for a terminal."""

import re
from collections.abc import Callable, Sequence

from streammon.alerts.alert import Alert, Evidence
from streammon.core.text import printable


def channel_list(channels: Sequence[str]) -> str:
    return ", ".join(channels[:4]) + (f" and {len(channels) - 4} more" if len(channels) > 4 else "")


_SPECIAL_WORDS = {
    "ar_distance": "AR distance",
    "dvv": "DVV",
    "dvv_rejections": "DVV rejections",
    "heart_rate_bpm": "heart rate",
    "amplitude_uv": "amplitude (µV)",
    "lempel_ziv_complexity": "Lempel-Ziv complexity",
    "higuchi_dimension": "Higuchi dimension",
    "dfa_exponent": "DFA exponent",
    "lyapunov_exponent": "Lyapunov exponent",
}


# In a summary, the numbers that are times, and not durations.
_MOMENT = re.compile(r"(?:(?<=from )|(?<=since )|(?<=at )|(?<=and ))(\d+) s\b|(?<=between )(\d+)")


def with_moments(summary: str, spell: Callable[[float], str], unit: str = "") -> str:
    """With each time spelt anew, and `unit` in the place of " s"."""
    return _MOMENT.sub(lambda found: spell(float(found[1] or found[2])) + unit * bool(found[1]), summary)


def measure_words(name: str) -> str:
    return _SPECIAL_WORDS.get(name, name.replace("_", " "))


def rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def evidence_of(
    measure: str, channel: str, value: float, baseline: float, deviation: float = 0.0
) -> Evidence:
    return Evidence(measure, channel, rounded(value, 4), rounded(baseline, 4), round(float(deviation), 1))


def alert_line(alert: Alert, state: str) -> str:
    """`state` is the action of an `Event`."""
    at = {"raised": alert.raised_s, "ended": alert.ended_s}.get(state)
    state = "escalated" if alert.escalated and state == "updated" else state
    state = "is still not acknowledged" if state == "reminder" else state
    when = "" if at is None else f" at {at:.0f} s"
    return printable(f"{alert.stream}: {alert.kind} {state}{when}. {alert.summary}")


def length_in_words(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{round(seconds / 3600, 1):g} hours"


def kind_name(kind: str) -> str:
    """As the dashboard has it."""
    return kind.replace("look_back", "look-back").replace("_", " ").capitalize()
