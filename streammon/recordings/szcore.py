"""Annotations in SzCORE's format: a table of events beside each recording."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

from streammon.core.errors import InputError
from streammon.core.local_clock import local_datetime
from streammon.core.markers import Marker
from streammon.core.text import spreadsheet_text
from streammon.core.text_files import ENCODINGS_OF_TABLES, read_text

HEADER = ["onset", "duration", "eventType", "confidence", "channels", "dateTime", "recordingDuration"]
BACKGROUND = "bckg"
# After SzCORE's own come those of BIDS, MNE and others.
_TYPE_COLUMNS = ("eventtype", "trial_type", "description", "value", "label", "type", "event", "stage")
# With the abbreviations of the Temple University corpus, such as fnsz.
_SEIZURE = re.compile(r"(?<![a-z])(([a-z]{2})?sz(?![a-z])|seiz|ictal|convuls)|^sz")
_NOT_A_SEIZURE = re.compile(
    r"free|psychogenic|pnes|possible|probable|suspect|\?"
    r"|(?<![a-z])(non?|not|without|pre|post|inter|peri|before|after)[ _-]*(a )?(sz|seiz|ictal|epilep)"
)
_START, _END = re.compile(r"onset|start|begin|(?<![a-z])on$"), re.compile(r"offset|stop|(?<![a-z])(end|off$)")
_NOTHING = ("", "n/a")
_HEADER_ROW = re.compile(r"(?=.*\bonset\b)(?=.*\bduration\b)", re.I)


class Seizure(NamedTuple):
    start_s: float
    end_s: float
    channels: Sequence[str] = ()


class _Row(NamedTuple):
    label: str
    cells: dict[str, str]
    where: str

    @property
    def kind(self) -> str:
        return self.label.lower()

    @property
    def is_seizure(self) -> bool:
        return names_a_seizure(self.kind)

    def span(self) -> tuple[float, float]:
        start_s = _seconds(self.cells.get("onset", ""), f"{self.where}, onset")
        is_marker = not self.is_seizure or _START.search(self.kind) or _END.search(self.kind)
        if (length := self.cells.get("duration", "")) in _NOTHING and is_marker:
            return start_s, start_s
        return start_s, start_s + _seconds(length, f"{self.where}, duration")


def read_seizures(path: Path) -> list[Seizure]:
    """A marker of an end closes the seizure that the marker before it began."""
    seizures = list[Seizure]()
    for (start_s, end_s), row in sorted(
        ((r.span(), r) for r in _rows(path) if r.is_seizure), key=itemgetter(0)
    ):
        if not (start_s == end_s and _END.search(row.kind)):
            seizures.append(Seizure(start_s, end_s))
        elif not seizures or seizures[-1].start_s < seizures[-1].end_s < start_s - 1:
            raise InputError(f"{row.where}: {row.kind!r:.40} ends a seizure that no row begins")
        else:
            seizures[-1] = seizures[-1]._replace(end_s=start_s)
    return seizures


def read_markers(path: Path) -> Iterator[Marker]:
    for row in (row for row in _rows(path) if row.cells.get("onset") not in _NOTHING):
        onset, duration = (row.cells.get(name, "") for name in ("onset", "duration"))
        # BIDS allows an event before the recording.
        onset_s = _seconds(onset.removeprefix("-"), f"{row.where}, onset") * (
            -1 if onset.startswith("-") else 1
        )
        yield Marker(
            onset_s, 0.0 if duration in _NOTHING else _seconds(duration, f"{row.where}, duration"), row.label
        )


def other_event_types(path: Path) -> list[str]:
    """Those that count neither as a seizure nor as background."""
    return list(
        dict.fromkeys(row.kind for row in _rows(path) if not row.is_seizure and row.kind != BACKGROUND)
    )


def read_states(path: Path) -> list[tuple[float, float, str]]:
    """The events that last, or else each until the next. None if it only tells seizures from background."""
    if not other_event_types(path):
        return []
    spans = sorted((*row.span(), row.kind) for row in _rows(path) if row.cells.get("onset") not in _NOTHING)
    ends_s = [*(start_s for start_s, _, _ in spans[1:]), math.inf]
    lasting = [each for each in spans if each[0] < each[1]]
    return lasting or [
        (start_s, end_s, kind) for (start_s, _, kind), end_s in zip(spans, ends_s, strict=False)
    ]


def names_a_seizure(text: str) -> bool:
    return bool(_SEIZURE.search(text.lower())) and not _NOT_A_SEIZURE.search(text.lower())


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
        header, *rows = ([cell.strip() for cell in row] for row in table)
    except csv.Error as error:
        raise InputError(f"{path}: {error}") from None
    header = [re.sub(r"\s|[(\[](s|sec|seconds)[)\]]$", "", name.lower()) for name in header]
    columns = [name for name in _TYPE_COLUMNS if name in header]
    if not columns or not {"onset", "duration"} <= set(header):
        raise InputError(
            f"{path}, line {lines[0][0]}: the columns onset, duration and eventType are needed; "
            "trial_type, description or value will do for the last"
        )
    for (number, _), row in zip(lines[1:], rows, strict=False):
        cells, where = dict(zip(header, row, strict=False)), f"{path}, line {number}"
        if columns[0] not in cells or any(row[len(header) :]):
            raise InputError(f"{where}: {len(row)} values, but there are {len(header)} columns")
        if not (types := [cells[name] for name in columns if cells.get(name)]):
            raise InputError(f"{where}: the event has no type; write sz for a seizure")
        # Beside SzCORE's own column, the others are remarks.
        types = types[:1] if columns[0] == "eventtype" else types
        lowered = {name: cell.lower() for name, cell in cells.items()}
        yield _Row(
            max(types, key=lambda each: (names_a_seizure(each), each.lower() != "n/a")), lowered, where
        )


def event_rows(
    seizures: Sequence[Seizure], duration_s: float, start_time: float | None
) -> Iterator[list[str]]:
    """A recording without seizures is one event of background."""
    started = "n/a" if start_time is None else f"{local_datetime(start_time):%Y-%m-%d %H:%M:%S}"
    for start_s, end_s, channels in seizures or [Seizure(0.0, duration_s)]:
        where = spreadsheet_text(",".join(channels)) or "n/a"
        kind = "sz" if seizures else BACKGROUND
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
