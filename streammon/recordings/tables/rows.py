"""A table's lines as numbers, a batch at a time."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from streammon.core.arrays import Floats
from streammon.core.errors import InputError
from streammon.recordings.tables.cells import clock_s, is_clock, is_value, split, value, without_unit
from streammon.recordings.tables.head import Head, Line, is_comment, is_empty
from streammon.recordings.tables.marker_columns import MarkerColumn, holds_markers
from streammon.recordings.tables.plan import TablePlan, column_titles

_CELLS_AT_ONCE = 2**16
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# So many rows of empty cells are a spreadsheet's spacing. More are missing samples.
_MOST_SPACERS = 2


class Rows:
    """A row holds the signals, then the time and the counter if the table has them."""

    def __init__(self, path: Path, head: Head, plan: TablePlan) -> None:
        self._path, self._head, self._plan = path, head, plan
        self._columns = [signal.column for signal in plan.signals]
        self._others = [column[0] for column in (plan.times, plan.counter) if column]
        self._is_clock = plan.times is not None and plan.times.unit == "clock"
        self._width = max(head.width, self._columns[-1] + 1)
        self._passed_over = 0
        self._cut_lines: list[int] = []
        self._decimal_marks: set[str] = set()  # those that cannot have grouped thousands
        self._doubtful: dict[str, str] = {}  # for each mark, the first cell in which it may have
        self._infinite = 0
        self.markers = {
            k: MarkerColumn(title)
            for k, title in enumerate(column_titles(head))
            if holds_markers(title) and k not in self._columns
        }

    @property
    def notes(self) -> Iterator[str]:
        if self._passed_over:
            yield f"{self._passed_over} empty or comment lines among samples are passed over; a gap is NaN"
        if self._infinite:
            yield f"missing, since they are infinite: {self._infinite} of its values"
        if "," in self._doubtful and not self._decimal_marks:
            yield f"commas, as in {self._doubtful[',']}, are taken to mark decimals and not thousands"
        yield from (f"line {number} is cut short, and is left out" for number in self._cut_lines)

    def batches(self, lines: Iterable[Line]) -> Iterator[Floats]:
        samples = islice(self._sample_lines(lines), self._plan.placeholders, None)
        while batch := list(islice(samples, max(16, _CELLS_AT_ONCE // self._width))):
            rows = self._at_once([line for _, line in batch])
            if rows is None:
                parsed = {line: row for line in batch if (row := self._row(*line))}
                rows = np.array([*parsed.values()]).reshape(-1, len(self._columns) + len(self._others))
                batch = list(parsed)
            self._note_markers([line for _, line in batch])
            self._refuse_thousands()
            self._infinite += int((infinite := np.isinf(rows))[:, : len(self._columns)].sum())
            yield np.where(infinite, np.nan, rows)
        # Beside commas between the columns, a comma is far likelier to group thousands.
        if self._head.separator == "," and not self._decimal_marks:
            self._decimal_marks.add(".")
            self._refuse_thousands()

    def _note_markers(self, lines: list[str]) -> None:
        if not self.markers:
            return
        separator, is_quoted = self._head.separator, any('"' in line or "'" in line for line in lines)
        rows = [split(line, separator) if is_quoted else line.split(separator) for line in lines]
        for k, column in self.markers.items():
            column.add([cells[k].strip() if k < len(cells) else "" for cells in rows])

    def _refuse_thousands(self) -> None:
        for mark, where in self._doubtful.items():
            if self._decimal_marks - {mark} or (mark == "," and "." in self._doubtful):
                raise InputError(f"{self._path}, {where} may hold a thousands separator; save it without one")

    def _sample_lines(self, lines: Iterable[Line]) -> Iterator[Line]:
        skipped, empty = 0, []
        for number, line in lines:
            if number < self._head.first_line:
                continue
            if not line[0].isdigit() and (is_empty(line) or is_comment(line)):
                skipped += 1
                if is_empty(line) and (self._head.separator or "\t") in line and not self._plan.times:
                    empty.append(number)
                continue
            if skipped:  # those after the last sample need no note
                missing = empty if len(empty) > _MOST_SPACERS else []
                yield from ((each, "") for each in missing)
                self._passed_over += skipped - len(missing)
                skipped, empty = 0, []
            yield number, line

    def _at_once(self, lines: list[str]) -> Floats | None:
        """Ten times as quick, for lines with nothing unusual."""
        separator, text = self._head.separator, "".join(lines)
        widths = {line.count(separator) + 1 if separator else len(line.split()) for line in lines}
        if self._is_clock or '"' in text or "" in lines or len(widths) > 1 or widths.pop() > self._width:
            return None
        try:
            columns = self._columns + self._others
            rows = np.loadtxt(lines, delimiter=separator, usecols=columns, ndmin=2, comments=None)
        except ValueError:
            return None
        with np.errstate(invalid="ignore"):
            self._decimal_marks |= {"."} if (rows[:, : len(self._columns)] % 1 > 0).any() else set()
        return rows

    def _row(self, number: int, line: str) -> Sequence[float]:
        """Empty for a line that is no sample."""
        if not line:
            return [math.nan] * (len(self._columns) + len(self._others))
        cells = split(line, self._head.separator)
        if cells[self._width :] and cells[self._width].startswith("#"):  # a comment on this sample
            del cells[self._width :]
        if len(cells) <= self._columns[-1] or any(cells[self._width :]):
            # A capture may begin within a line, and a file that is still being written ends within one.
            at_an_end = not line.endswith("\n") or (number == self._head.first_line and not self._head.names)
            if at_an_end and len(cells) < self._width and is_value(cells[0]):
                self._cut_lines.append(number)
                return []
            raise InputError(
                f"{self._path}, line {number}: {len(cells)} values, but the table has {self._width} columns"
            )
        row = []
        for signal in self._plan.signals:
            cell = cells[signal.column]
            try:
                row.append(value(cell))
            except ValueError:
                where = f"{self._path}, line {number}, column {signal.name or signal.column + 1!r}"
                raise InputError(f"{where}: {cell!r:.40} is not a number") from None
            if mark := max(".,", key=cell.rfind) * ("." in cell or "," in cell):
                if _THOUSANDS.fullmatch(cell):
                    self._doubtful.setdefault(mark, f"line {number}: {cell!r}")
                elif cell.count(mark) == 1:
                    self._decimal_marks.add(mark)
        if self._plan.refusal_if_slow and all(map(math.isnan, row)):
            return []  # Mind Monitor gives each blink a row
        for k, column in enumerate(self._others):
            cell = cells[column] if column < len(cells) else ""
            number_alone, unit = without_unit(cell)
            if is_value(cell := number_alone if self._plan.times and unit == self._plan.times.unit else cell):
                row.append(math.nan if self._is_clock and not k else value(cell))
            elif self._is_clock and is_clock(cell):
                row.append(clock_s(cell, self._plan.times.date_format if self._plan.times else ""))
            else:
                raise InputError(f"{self._path}, line {number}: {cell!r:.40} is not a time or a count")
        return row
