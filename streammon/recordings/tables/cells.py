"""Splitting a line, and reading a cell as a number or a time."""

import csv
import math
import re
from datetime import UTC, datetime

from streammon.core.channels import plain_unit
from streammon.recordings.tables.dates import midnight

SPREADSHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")
_MISSING = frozenset({"", "na", "n/a", "null", "none", "-", "?", *SPREADSHEET_ERRORS})
_CLOCK = re.compile(r"(?<![\d:])(?:(\d{1,2}):)?(\d{1,2}):(\d\d(?:[.,]\d+)?)(?:\s*([ap])m)?", re.I)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d")
_ZONE = re.compile(r"\s*(?=\S)(?:Z|UTC|GMT)?\s*(?:([+-])(\d\d?):?(\d\d)?)?", re.I)
_WITH_TIME_UNIT = re.compile(r"([+-]?\d[\d.,]*(?:e-?\d+)?)\s*([mun\u00b5\u03bc]?s|m?sec)", re.I)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<mark>[,. '\u00a0\u202f\u2019])\d{3}(?:(?P=mark)\d{3})*(?P<fraction>[.,]\d+)?"
)
DAY_S = 86_400


def split(line: str, separator: str | None) -> list[str]:
    """None stands for runs of spaces."""
    quote = "'" if '"' not in line and line.lstrip().startswith("'") else '"'
    text, delimiter = (line.strip(" \n"), separator) if separator else (" ".join(line.split()), " ")
    cells = next(csv.reader([text], delimiter=delimiter, quotechar=quote, skipinitialspace=True))
    return [cell.strip() for cell in cells] or [""]


def value(cell: str) -> float:
    """NaN if it is missing. Raises ValueError."""
    try:
        return float(cell)
    except ValueError:
        if cell.lower() in _MISSING:
            return math.nan
        cell = cell.replace("\N{MINUS SIGN}", "-")
        if match := _GROUPED.fullmatch(cell):
            mark, fraction = match["mark"], match["fraction"] or ""
            # One comma or point alone may as well mark decimals.
            if fraction[:1] != mark and (fraction or cell.count(mark) > 1 or mark not in ".,"):
                cell = cell.replace(mark, "")
        return float(cell.replace(",", "."))


def is_value(cell: str) -> bool:
    try:
        value(cell)
    except ValueError:
        return False
    return True


def is_number(cell: str) -> bool:
    return is_value(cell) and not math.isnan(value(cell))


def is_clock(cell: str) -> bool:
    return _CLOCK.search(cell) is not None


def has_zone(cell: str) -> bool:
    return _offset_s(cell) is not None


def _offset_s(cell: str) -> int | None:
    """From UTC."""
    if not (clock := _CLOCK.search(cell)) or not (zone := _ZONE.fullmatch(cell, clock.end())):
        return None
    return int(f"{zone[1] or '+'}1") * (3600 * int(zone[2] or 0) + 60 * int(zone[3] or 0))


def without_unit(cell: str) -> tuple[str, str]:
    """The number and the unit of a time such as "4 ms"; else the cell, and nothing."""
    match = _WITH_TIME_UNIT.fullmatch(cell)
    return (match[1], plain_unit(match[2]).lower()) if match else (cell, "")


def clock_s(cell: str, date_format: str = "") -> float:
    """Unix time, in UTC unless it has a zone. Without an ISO date or a `date_format`, the time of day."""
    if not (match := _CLOCK.search(cell)):
        return math.nan
    if _ISO_DATE.match(cell):
        try:
            moment = datetime.fromisoformat(cell[: match.end()])
        except ValueError:
            return math.nan
        return moment.replace(tzinfo=UTC).timestamp() - (_offset_s(cell) or 0)
    hours, minutes, seconds, half = match.groups()
    hour = int(hours or 0) % 12 + 12 * (half.lower() == "p") if half else int(hours or 0)
    day_s = midnight(cell, date_format) - (_offset_s(cell) or 0) if date_format else 0
    return day_s + 3600 * hour + 60 * int(minutes) + value(seconds)
