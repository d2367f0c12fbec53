"""Gives an index to the rows of a source that has none."""

import math
from collections.abc import Sequence

from streammon.core.arrays import Samples
from streammon.core.channels import Layout
from streammon.core.markers import RowMarker
from streammon.transport.frame import Frame
from streammon.transport.sources.source import Intake

# Always the same, so that the stream keeps its baseline when the device or the monitor restarts.
_RUN = "numbered by the monitor"


class Numbering:
    def __init__(
        self,
        stream: str,
        intake: Intake,
        kinds_are_guessed: bool = True,
        names_are_placeholders: bool = False,
    ) -> None:
        self._stream, self._intake, self._doubts = stream, intake, (kinds_are_guessed, names_are_placeholders)
        self._next = 0

    def accept(
        self,
        layout: Layout,
        samples: Samples,
        lost: int | None,
        device: str = "",
        markers: Sequence[tuple[int, str]] = (),
    ) -> None:
        """`lost` counts the rows that are missing before these. If it is None, the clock decides.

        Each of the `markers` is a row, counted from the first of these, and a label.
        """
        if lost is not None:
            position = self._next + lost
        else:
            index = self._intake.index_by_the_clock(self._stream, len(samples) / layout.rate)
            position = 0 if index is None else max(self._next, index)
        self._next = position + len(samples)
        frame = Frame(self._stream, position, layout, samples, _RUN, None, device, *self._doubts)
        own = tuple(RowMarker(max(position + row, 0), label) for row, label in markers)
        self._intake.accept_frame(frame._replace(markers=own))

    def unfilled_s(self, rate: float, rows: int) -> float:
        """How much of the time since the stream's last row these rows leave over."""
        end, by_the_clock = (
            self._intake.index_by_the_clock(self._stream, s) or 0 for s in (math.inf, rows / rate)
        )
        self._next = max(self._next, end)
        return (by_the_clock - self._next) / rate
