"""The markers in a table's columns of triggers, conditions or remarks."""

import re
from collections.abc import Iterator, Sequence

from streammon.core.markers import LONGEST_LABEL, RowMarker, label_of, names_a_trigger
from streammon.recordings.tables.cells import is_number, is_value, value
from streammon.recordings.timeline import Timeline

MOST_MARKERS = 100_000
_OF_LABELS = re.compile(r"(annotation|note|comment|remark)s?|(event|marker)[ _]?id", re.I)
# In these, 0, "false" and "none" are states like any other.
_OF_STATES = re.compile(r"(condition|label)s?", re.I)
_EMPTY = ("", "na", "n/a", "nan", "null")


def holds_markers(title: str) -> bool:
    return names_a_trigger(title) or bool(_OF_LABELS.fullmatch(title) or _OF_STATES.fullmatch(title))


class MarkerColumn:
    """Each run of one label is a marker."""

    def __init__(self, title: str) -> None:
        self._title, self._rows, self._cell = title, 0, ""
        self._changes = [(0, "")]  # the row, and the label from there on

    @property
    def notes(self) -> list[str]:
        if self._is_restless:
            return [f"{self._title} gives no markers: it changes over {MOST_MARKERS:,} times"]
        return [f"{self._title} gives markers"] * (len({label for _, label in self._changes[1:]}) > 1)

    @property
    def _is_restless(self) -> bool:
        return len(self._changes) > MOST_MARKERS

    def add(self, cells: Sequence[str]) -> None:
        for row, cell in enumerate(cells, start=self._rows):
            if cell != self._cell and not self._is_restless:
                self._cell = cell
                if (label := self._label(cell)) != self._changes[-1][1]:
                    self._changes.append((row, label))
        self._rows += len(cells)

    def markers(self, timeline: Timeline, first_row: int = 0) -> Iterator[RowMarker]:
        """The rows before `first_row` have turned out to be no samples."""
        stored = timeline.length - timeline.missing
        starts = [min(max(row - first_row, 0), stored) for row, _ in self._changes]
        for start, end, (_, label) in zip(starts, [*starts[1:], stored], self._changes, strict=True):
            is_idle = end - start == stored and not _OF_STATES.fullmatch(self._title)
            if label and start < end and not (is_idle or self._is_restless):
                index = start + timeline.shift_of(start)
                yield RowMarker(index, label, end + timeline.shift_of(end - 1) - index)

    def _label(self, cell: str) -> str:
        text = label_of([value(cell)]) if is_number(cell) else cell[:LONGEST_LABEL]
        if not _OF_STATES.fullmatch(self._title):
            return (
                ""
                if text.lower() in ("0", "-0", "false") or (is_value(cell) and not is_number(cell))
                else text
            )
        # With its title, a number cannot be taken for a trigger's code.
        return f"{self._title.lower()} {text}" if is_number(cell) else text * (text.lower() not in _EMPTY)
