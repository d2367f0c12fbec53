"""The top of a table: its separator, and where the titles and names end and the samples begin."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from streammon.core.channels import infer_kind, names_an_electrode
from streammon.detectors.signals.timestamps import rises_evenly
from streammon.recordings.tables.cells import SPREADSHEET_ERRORS, is_clock, is_number, is_value, split, value
from streammon.recordings.tables.names import (
    is_bookkeeping,
    is_like_a_unit,
    listed_above,
    name_and_unit,
    unit_of,
)

Line = tuple[int, str]  # with its number

_SPACED_DECIMAL_COMMAS = re.compile(
    r"\s*([+-]?\d+(,\d+)?([eE][+-]?\d+)? +)+[+-]?\d+(,\d+)?([eE][+-]?\d+)?\s*"
)
_LONE_DECIMAL_COMMA = re.compile(r"\s*[+-]?\d+(,\d+)?([eE][+-]?\d+)?\s*")
_BANNER = re.compile(r"\.\.\.|!|\b(ready|start|init|begin|boot|connect)", re.I)
_SETTING = re.compile(r"[:=]$")


class Head(NamedTuple):
    separator: str | None  # None stands for runs of spaces
    titles: list[str]  # with the comments
    names: list[str]  # empty if there is no row of them
    units: list[str]
    first_line: int  # the number of the first that may hold samples
    rows: list[list[str]]  # the first of the samples

    @property
    def width(self) -> int:
        return len(self.names) or Counter(map(len, self.rows)).most_common(1)[0][0]

    def column(self, k: int) -> list[str]:
        return [row[k] for row in self.rows if k < len(row) and row[k]]


def is_comment(line: str) -> bool:
    start = line.lstrip(' "')[:8].lower()
    return start.startswith(("#", "%", "//", "sep=")) and not start.startswith(SPREADSHEET_ERRORS)


def is_empty(line: str) -> bool:
    return not line.strip(",;|\t \n\N{NO-BREAK SPACE}")


def read_head(top: list[Line]) -> Head | None:
    """None if these lines hold no samples."""
    lines = [(number, line) for number, line in top if not (is_comment(line) or is_empty(line))]
    separator = _separator([line for _, line in lines])
    rows = [split(line, separator) for _, line in lines]
    if separator is None:  # a unit in brackets belongs to the name before it
        rows = [re.sub(r"\n(?=[(\[])", " ", "\n".join(row)).split("\n") for row in rows]
    shapes = Counter(_shape(row) for row in rows[len(rows) // 2 :] if any(map(is_number, row)))
    if not shapes:
        return None
    # Of equally common shapes the last, since a title may hold a number too.
    shape = max(reversed(shapes), key=lambda shape: shapes[shape])
    first = next(
        k for k, row in enumerate(rows) if _fits(row, shape) and not _is_above_names(rows[k : k + 2])
    )
    first += _names_are_numbers(rows[first]) and (not rows[first][0] or _is_unlike_the_rest(rows[first:]))
    named, first = _find_names(rows, first, len(shape), spaced=separator is None)
    if first == len(rows):
        return None
    titles = [line.strip() for number, line in top if number < lines[first][0] and not is_empty(line)]
    names = _commented_names(titles, separator, len(shape)) if named is None else rows[named]
    units = rows[named + 1] if named is not None and named < first - 1 else []
    listed_names, listed_units = listed_above(titles, separator, len(shape))
    # What passed for the names may be the last of such lines.
    if listed_names and (
        named is None or any(listed_above([lines[named][1].strip()], separator, len(shape)))
    ):
        names, units = listed_names, []
    return Head(separator, titles, names, units or listed_units, lines[first][0], rows[first:])


def _separator(lines: list[str]) -> str | None:
    """`csv.Sniffer` cannot tell decimal commas from separators, and gives up on a damaged row."""
    body = [line.strip(" \n") for line in lines[len(lines) // 2 :]]
    words = [line for line in lines[: len(lines) // 2 + 1] if re.search("[A-DF-Za-df-z]{2}|^[A-Za-z]", line)]
    for separator in "\t;|,":
        if 2 * sum(separator in line for line in body) < len(body):
            continue
        if separator != ",":
            return separator
        if all(map(_SPACED_DECIMAL_COMMAS.fullmatch, body)):
            return None
        lone = all(map(_LONE_DECIMAL_COMMA.fullmatch, body))
        if lone and _shows_decimal_commas(body):
            return "\t"
        if not (lone and any("," not in line for line in words[-1:] or body)) or any(
            map(_BANNER.search, words)
        ):
            return ","
    # A lone column's name may hold spaces.
    return None if 2 * sum(len(line.split()) > 1 for line in body) > len(body) else "\t"


def _shows_decimal_commas(lines: list[str]) -> bool:
    """No column of whole numbers holds -0, and none has 045 beside a first column that is not padded."""
    wholes = [line.partition(",")[0].strip() for line in lines]
    is_padded = any(re.match(r"[+-]?0\d", each) for each in wholes)
    counts = rises_evenly(np.array([float(each) for each in wholes]))
    return not (is_padded or counts) and any(re.search(r"^\s*-0,|,0\d", line) for line in lines)


def _is_unlike_the_rest(rows: list[list[str]]) -> bool:
    """Whether a first row of 0, 1, 2 is no sample."""
    if len(rows[0]) > 2 and any("." in cell or "," in cell for cell in rows[-1]):
        return True
    numbers = np.array(
        [list(map(value, row)) for row in rows[:100] if len(row) == len(rows[0]) and all(map(is_number, row))]
    )
    if len(numbers) < 8:
        return False
    steps = np.abs(np.diff(numbers, axis=0))
    if rises_evenly(numbers[1:, 0]):  # a time of 0 would come one step before the next
        return bool(abs(steps[0, 0] - np.median(steps[1:, 0])) > 0.5 * np.median(steps[1:, 0]))
    bends = np.abs(np.diff(numbers, 2, axis=0)).max(axis=1)
    goes_on_smoothly = bends[0] < 2 * bends[1:].max() < numbers.std()
    marked = [bool(re.search("[.,]", cell)) for row in rows[1:100] for cell in row]
    return bool(
        (np.mean(marked) > 0.8 and not goes_on_smoothly) or (steps[0] > 3 * steps[1:].max(axis=0)).any()
    )


def _is_above_names(rows: list[list[str]]) -> bool:
    """A count of the samples, which in a table of one column looks like one of them."""
    name = name_and_unit(rows[-1][0])[0]
    is_name = names_an_electrode(name) or infer_kind(name) != "eeg" or is_bookkeeping(name) or "EEG" in name
    return rows[0][0].isdecimal() and not any(map(is_value, rows[-1][:1])) and is_name


def _shape(row: list[str]) -> str:
    return "".join("v" if is_value(cell) else "c" if is_clock(cell) else "t" for cell in row)


def _fits(row: list[str], shape: str) -> bool:
    own = _shape(row)
    agree = all(a == b or b == "t" or not cell for a, b, cell in zip(own, shape, row, strict=False))
    return agree and len(own) >= len(shape.rstrip("t")) - 1 and any(map(is_number, row))


def _names_are_numbers(row: list[str]) -> bool:
    """As a data frame without names is saved."""
    numbers = list(map(str, range(len(row))))
    return (len(row) > 1 and row == ["", *numbers[:-1]]) or (len(row) > 1 and row == numbers)


def _find_names(rows: list[list[str]], first: int, width: int, spaced: bool) -> tuple[int | None, int]:
    """The row of names, and the first of samples. A damaged row counts as samples, and so is reported."""

    def is_names(row: list[str]) -> bool:
        words = [cell for cell in row if not is_value(cell)]
        wordy = len(words) > sum(map(is_number, row)) or any(map(is_bookkeeping, words[:1]))
        is_title = (width > 1 and not any(row[1:])) or (spaced and not width - 1 <= len(row) <= width)
        return _names_are_numbers(row) or (wordy and not is_title and not _SETTING.search(row[0]))

    def is_units(row: list[str]) -> bool:
        return any(map(unit_of, row)) and all(is_like_a_unit(cell) or is_value(cell) for cell in row[1:])

    for k in reversed(range(first)):
        if is_names(rows[k]) and not _has_time(rows[k]):
            samples = (n for n in range(k + 1, first) if "".join(rows[n]).strip("-=_:"))
            return k - bool(k and is_units(rows[k]) and is_names(rows[k - 1])), next(samples, first)
    while first and (all(map(is_value, row := rows[first - 1])) or is_number(row[0]) or _has_time(row)):
        first -= 1
    return None, first


def _has_time(row: list[str]) -> bool:
    return row[0][:1].isdigit() and is_clock(row[0])


def _commented_names(titles: list[str], separator: str | None, width: int) -> list[str]:
    """As `numpy.savetxt` writes them."""
    if not (titles and titles[-1].startswith("#")):
        return []
    names = split(titles[-1].lstrip("# "), separator)
    plain = all(re.fullmatch(r"[A-Za-z][^:=]{0,23}", name) for name in names)
    # Under columns apart by spaces, or one column, a comment of that many words would pass too.
    telling = (separator and width > 1) or any(
        is_bookkeeping(n) or re.search(r"\d|^E[CEK]G|^RR", n) for n in names
    )
    return names if len(names) == width and plain and telling else []
