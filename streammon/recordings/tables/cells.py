"""Splitting a line, and reading a cell as a number or a time."""

import csv
import math
import re
from datetime import UTC, datetime

from streammon.recordings.tables.dates import midnight

SPREADSHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")
_MISSING = frozenset({"", "na", "n/a", "null", "none", "-", "?", *SPREADSHEET_ERRORS})
_CLOCK = re.compile(r"(?<![\d:])(?:(\d{1,2}):)?(\d{1,2}):(\d\d(?:[.,]\d+)?)(?:\s*([ap])m)?", re.I)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d")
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
    return bool(_ISO_DATE.match(cell) and re.search(r"(Z|[+-]\d\d(:?\d\d)?)$", cell))


def clock_s(cell: str, date_format: str = "") -> float:
    """Unix time, in UTC unless it has a zone. Without an ISO date or a `date_format`, the time of day."""
    if _ISO_DATE.match(cell):
        try:
            moment = datetime.fromisoformat(cell)
        except ValueError:
            return math.nan
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    if not (match := _CLOCK.search(cell)):
        return math.nan
    hours, minutes, seconds, half = match.groups()
    hour = int(hours or 0) % 12 + 12 * (half.lower() == "p") if half else int(hours or 0)
    return (
        (midnight(cell, date_format) if date_format else 0) + 3600 * hour + 60 * int(minutes) + value(seconds)
    )
