"""Parts of an alert's summary that the detectors share."""

from collections.abc import Sequence


def channel_list(channels: Sequence[str]) -> str:
    return ", ".join(channels[:4]) + (f" and {len(channels) - 4} more" if len(channels) > 4 else "")


def rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
