"""What a file format's reader gives."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from streammon.arrays import Floats


class Channel(NamedTuple):
    name: str
    unit: str
    rate: float | None  # None if the file does not say
    length: int


class Source(NamedTuple):
    channels: Sequence[Channel]
    # (indices of channels that share a rate, first sample, end) -> rows by channels
    read: Callable[[Sequence[int], int, int], Floats]
    start_time: float | None = None  # Unix time, taking the file's clock as UTC
    notes: Sequence[str] = ()
