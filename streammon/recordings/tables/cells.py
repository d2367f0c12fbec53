"""Splitting a line, and reading a cell as a number or a time."""

import csv
import math
import re
from datetime import UTC, datetime

SPREADSHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")
_MISSING = frozenset({"", "na", "n/a", "null", "none", "-", "?", *SPREADSHEET_ERRORS})
_CLOCK = re.compile(r"(?<![\d:])(?:(\d{1,2}):)?(\d{1,2}):(\d\d(?:[.,]\d+)?)(?:\s*([ap])m)?", re.I)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d")
DAY_S = 86_400


def split(line: str, separator: str | None) -> list[str]:
    """None stands for runs of spaces."""
    if '"' in line or line.lstrip().startswith("'"):
        quote = '"' if '"' in line else "'"
        text, delimiter = (line.strip(" \n"), separator) if separator else (" ".join(line.split()), " ")
        try:
            cells = next(csv.reader([text], delimiter=delimiter, quotechar=quote, skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def value(cell: str) -> float:
    """NaN if it is missing. Raises ValueError."""
    try:
        return float(cell)
    except ValueError:
        if cell.lower() in _MISSING:
            return math.nan
        return float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))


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


def clock_s(cell: str) -> float:
    """Unix time for an ISO date. In others day and month may be swapped, so only the time of day counts."""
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
    return 3600 * hour + 60 * int(minutes) + value(seconds)
