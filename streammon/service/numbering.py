"""Gives an index to the rows of a source that has none."""

from streammon.arrays import Samples
from streammon.channels import Layout
from streammon.ingest.frame import Frame
from streammon.service.monitor import Monitor

# Always the same, so that the stream keeps its baseline when the device or the monitor restarts.
_RUN = "numbered by the monitor"


class Numbering:
    def __init__(self, stream: str, monitor: Monitor) -> None:
        self._stream, self._monitor = stream, monitor
        self._next = 0

    def accept(self, layout: Layout, samples: Samples, lost: int | None) -> None:
        """`lost` counts the rows that are missing before these. If it is None, the clock decides."""
        monitor = self._monitor
        if lost is not None:
            position = self._next + lost
        elif (stream := monitor.streams.get(self._stream)) is not None:
            now = max(stream.last_frame_at, monitor.clock() - len(samples) / layout.rate)
            position = max(self._next, stream.index_by_the_clock(now))
        else:
            position = 0
        self._next = position + len(samples)
        monitor.accept_frame(Frame(self._stream, position, layout, samples, _RUN))
