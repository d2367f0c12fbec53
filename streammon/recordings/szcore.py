"""Annotations in SzCORE's format: a table of events beside each recording."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from streammon.core.errors import InputError
from streammon.core.local_clock import local_datetime
from streammon.core.text import spreadsheet_text
from streammon.core.text_files import ENCODINGS_OF_TABLES, read_text

HEADER = ["onset", "duration", "eventType", "confidence", "channels", "dateTime", "recordingDuration"]
# BIDS itself calls the column trial_type.
_TYPE_COLUMNS = ("eventtype", "trial_type")
_SEIZURE = ("sz", "seiz")
_HEADER_ROW = re.compile(r"(?=.*\bonset\b)(?=.*\bduration\b)", re.I)


class Seizure(NamedTuple):
    start_s: float
    end_s: float
    channels: Sequence[str] = ()


class _Row(NamedTuple):
    kind: str
    cells: dict[str, str]
    where: str

    def span(self) -> tuple[float, float]:
        start_s, length_s = (
            _seconds(self.cells.get(name, ""), f"{self.where}, {name}") for name in HEADER[:2]
        )
        return start_s, start_s + length_s


def read_seizures(path: Path) -> list[Seizure]:
    return sorted(Seizure(*row.span()) for row in _rows(path) if row.kind.startswith(_SEIZURE))


def read_states(path: Path) -> list[tuple[float, float, str]]:
    """Every event that lasts; none if the table only tells seizures from background."""
    rows = [row for row in _rows(path) if row.cells.get("duration", "") not in ("", "n/a")]
    if all(row.kind.startswith((*_SEIZURE, "bckg")) for row in rows):
        return []
    return [(*row.span(), row.kind) for row in rows]


def _rows(path: Path) -> Iterator[_Row]:
    lines = [
        (n, line)
        for n, line in enumerate(read_text(path, ENCODINGS_OF_TABLES).split("\n"), start=1)
        if line.strip(",;\t ")
    ]
    lines = [(n, line) for n, line in lines if not line.lstrip().startswith(("# ", "% ", "sep="))]
    if not lines:
        raise InputError(f"{path} is empty")
    titles = next((k for k, (_, line) in enumerate(lines) if _HEADER_ROW.search(line)), 0)
    lines = lines[titles:]
    separator = next((each for each in "\t;," if each in lines[0][1]), " ")
    table = csv.reader((line for _, line in lines), delimiter=separator, skipinitialspace=True)
    try:
        header, *rows = ([cell.strip().lower() for cell in row] for row in table)
    except csv.Error as error:
        raise InputError(f"{path}: {error}") from None
    header = [re.sub(r"\s|[(\[](s|sec|seconds)[)\]]$", "", name) for name in header]
    kind = next((name for name in _TYPE_COLUMNS if name in header), None)
    if kind is None or not {"onset", "duration"} <= set(header):
        raise InputError(f"{path}, line {lines[0][0]}: the columns onset, duration and eventType are needed")
    for (number, _), row in zip(lines[1:], rows, strict=False):
        cells, where = dict(zip(header, row, strict=False)), f"{path}, line {number}"
        if kind not in cells or any(row[len(header) :]):
            raise InputError(f"{where}: {len(row)} values, but there are {len(header)} columns")
        if not cells[kind]:
            raise InputError(f"{where}: the event has no type; write sz for a seizure")
        yield _Row(cells[kind], cells, where)


def event_rows(
    seizures: Sequence[Seizure], duration_s: float, start_time: float | None
) -> Iterator[list[str]]:
    """A recording without seizures is one event of background."""
    started = "n/a" if start_time is None else f"{local_datetime(start_time):%Y-%m-%d %H:%M:%S}"
    for start_s, end_s, channels in seizures or [Seizure(0.0, duration_s)]:
        where = spreadsheet_text(",".join(channels)) or "n/a"
        kind = "sz" if seizures else "bckg"
        yield [f"{start_s:.2f}", f"{end_s - start_s:.2f}", kind, "n/a", where, started, f"{duration_s:.2f}"]


def _seconds(cell: str, where: str) -> float:
    whole, comma, part = cell.partition(",")
    try:
        # A comma before three digits may group thousands or mark decimals, and so is refused.
        value = float(f"{whole}.{part}" if comma and len(part) != 3 else cell)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(f"{where}: {cell!r:.40} is not a number of seconds, such as 1143.5")
    return value
