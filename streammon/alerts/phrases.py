"""Parts of an alert that the detectors share."""

from collections.abc import Sequence

from streammon.alerts.alert import Evidence


def channel_list(channels: Sequence[str]) -> str:
    return ", ".join(channels[:4]) + (f" and {len(channels) - 4} more" if len(channels) > 4 else "")


def rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def evidence_of(
    measure: str, channel: str, value: float, baseline: float, deviation: float = 0.0
) -> Evidence:
    return Evidence(measure, channel, rounded(value, 4), rounded(baseline, 4), round(float(deviation), 1))
