"""Plain text with a row for each sample and a column for each channel."""

import csv
import re
from array import array
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from streammon.arrays import Floats
from streammon.errors import InputError
from streammon.recordings.source import Channel, Source
from streammon.text import read_text

_SPREADSHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")
_MISSING = frozenset({"", "na", "n/a", "null", "none", *_SPREADSHEET_ERRORS})
_NOT_A_SIGNAL = re.compile(
    r"(t|time|time ?stamps?|date|seconds|index|samples?|counter)([ _]*([(\[].*|[mun]?s|sec|index|number))?",
    re.I,
)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def open_columns(path: Path) -> Source:
    lines = _table_lines(read_text(path))
    if not lines:
        raise InputError(f"{path} holds no samples")
    separator = _separator(lines[0][1], lines[-1][1])
    first = _split(lines[0][1], separator)
    has_header = _is_header(first, _split(lines[min(1, len(lines) - 1)][1], separator))
    rows = lines[has_header:]
    preview = [_split(line, separator) for _, line in rows[:100]]
    if has_header and preview and not any(map(_is_value, filter(None, preview[0]))) and any(preview[0]):
        raise InputError(
            f"{path}, line {rows[0][0]}: no numbers; keep one row of names, and put # before titles"
        )
    # A column without a name is a data frame's index, or follows a trailing separator.
    names = first if has_header else [f"ch{k + 1}" for k in range(len(first) - (first[-1] == ""))]
    kept = [
        k
        for k, name in enumerate(names)
        if name and _is_signal(name, [row[k] for row in preview if k < len(row)])
    ]
    if not kept:
        raise InputError(f"{path} has no column of samples, only {', '.join(names)}")
    values = np.frombuffer(array("d", _values(path, rows, separator, names, kept))).reshape(-1, len(kept))

    notes = [f"column {name!r} is not a signal" for k, name in enumerate(names) if name and k not in kept]
    if rows and (blank := rows[-1][0] - rows[0][0] + 1 - len(rows)):
        notes.append(f"blank or comment lines between samples are passed over ({blank}); write NaN for a gap")

    def read(indices: Sequence[int], start: int, end: int) -> Floats:
        return values[start:end, indices]

    return Source([Channel(names[k], "", None, len(values)) for k in kept], read, notes=notes)


def _table_lines(text: str) -> list[tuple[int, str]]:
    """Numbered, without comments and blank lines, or the empty rows that spreadsheets leave at the end."""
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), start=1)
        if (start := line.lstrip()[:8].lower())
        and (start.startswith(_SPREADSHEET_ERRORS) or not start.startswith(("#", "%", "sep=")))
    ]
    while lines and not lines[-1][1].strip(",;|\t "):
        lines.pop()
    return lines


def _is_header(first: list[str], second: list[str]) -> bool:
    """A row of samples may hold text too, such as the time of day; but then so does the next."""
    words = [k for k, cell in enumerate(first) if not _is_value(cell)]
    like_the_next = all(k < len(second) and not _is_value(second[k]) for k in words)
    return len(words) == len(first) or not like_the_next or any(map(_NOT_A_SIGNAL.fullmatch, first))


def _is_signal(name: str, first_cells: list[str]) -> bool:
    filled = [cell for cell in first_cells if cell]
    return not _NOT_A_SIGNAL.fullmatch(name) and (not filled or any(map(_is_value, filled)))


def _separator(first: str, last: str) -> str | None:
    """None stands for runs of spaces."""
    for separator in "\t;|":
        if separator in first.strip(" ") and separator in last:
            return separator
    if "," in first and not re.fullmatch(r"\s*(\S+,\d+\s+)+\S+,\d+\s*", first):
        return ","
    # A lone column's name may hold spaces.
    return None if len(last.split()) > 1 or all(map(_is_value, first.split())) else "\t"


def _split(line: str, separator: str | None) -> list[str]:
    if '"' in line:
        cells = next(csv.reader([line.strip(" ")], delimiter=separator or " ", skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _value(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        if cell.lower() in _MISSING:
            return np.nan
        return float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))


def _is_value(cell: str) -> bool:
    try:
        _value(cell)
    except ValueError:
        return False
    return True


def _values(
    path: Path, rows: list[tuple[int, str]], separator: str | None, names: list[str], kept: list[int]
) -> Iterator[float]:
    point_seen, grouped = False, None
    for number, line in rows:
        cells = _split(line, separator)
        if len(cells) <= kept[-1] or any(cells[len(names) :]):
            raise InputError(
                f"{path}, line {number}: {len(cells)} values, but the first row has {len(names)} columns"
            )
        for k in kept:
            cell = cells[k]
            try:
                yield _value(cell)
            except ValueError:
                where = f"{path}, line {number}, column {names[k]!r}"
                raise InputError(f"{where}: {cell!r:.40} is not a number") from None
            point_seen = point_seen or "." in cell
            if "," in cell and grouped is None and _THOUSANDS.fullmatch(cell):
                grouped = f"line {number}: {cell!r}"
    if point_seen and grouped:
        raise InputError(f"{path}, {grouped} may hold a thousands separator; save the numbers without one")
