"""Gives an index to the rows of a source that has none."""

from streammon.arrays import Samples
from streammon.channels import Layout
from streammon.sources.frame import Frame
from streammon.sources.source import Intake

# Always the same, so that the stream keeps its baseline when the device or the monitor restarts.
_RUN = "numbered by the monitor"


class Numbering:
    def __init__(self, stream: str, intake: Intake) -> None:
        self._stream, self._intake = stream, intake
        self._next = 0

    def accept(self, layout: Layout, samples: Samples, lost: int | None, device: str = "") -> None:
        """`lost` counts the rows that are missing before these. If it is None, the clock decides."""
        if lost is not None:
            position = self._next + lost
        else:
            index = self._intake.index_by_the_clock(self._stream, len(samples) / layout.rate)
            position = 0 if index is None else max(self._next, index)
        self._next = position + len(samples)
        self._intake.accept_frame(Frame(self._stream, position, layout, samples, _RUN, device=device))
