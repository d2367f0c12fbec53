"""What a file format's reader gives."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from streammon.core.arrays import Floats
from streammon.core.markers import Marker, RowMarker

# (indices of channels that share a rate, first sample, end) -> rows by channels
Read = Callable[[Sequence[int], int, int], Floats]


class RecordedChannel(NamedTuple):
    name: str
    unit: str
    rate: float | None  # None if the file does not say
    length: int  # with the gaps
    kind: str | None = None  # if the file says
    missing: int = 0  # samples in gaps, which the file does not hold
    is_signal: bool = True  # a status or trigger channel is not
    is_bad: bool = False  # as the file marks it


class RecordingSource(NamedTuple):
    channels: Sequence[RecordedChannel]
    read: Read
    start_time: float | None = None  # Unix time, taking a clock without a zone as this machine's
    notes: Sequence[str] = ()
    refusal: str = ""  # why it can be inspected, but not analysed
    no_rate: str = ""  # why its times give no rate
    # Of a table with a time column: a channel's values as they are stored, and the times in their own unit.
    stamped: Callable[[int], tuple[Floats, Floats]] | None = None
    annotations: Callable[[], Iterable[Marker]] = tuple  # read when they are asked for
    marked_rows: Sequence[RowMarker] = ()  # of a table, which may not know its rate
