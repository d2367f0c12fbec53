"""Markers: events that a person or a program has put on a signal's time axis."""

from typing import NamedTuple


class Marker(NamedTuple):
    onset_s: float
    duration_s: float
    label: str
