"""What a segmenter reports."""

from typing import NamedTuple

# Beyond this many, the regime that has been seen least is forgotten, and would count as new.
MOST_REGIMES = 32


class Change(NamedTuple):
    position: float  # of the new segment's first sample or frame
    label: int  # of its regime: the first has 0, and each new one the next number
    channels: tuple[int, ...]  # those that changed, the clearest first
