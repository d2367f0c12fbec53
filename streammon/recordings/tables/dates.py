"""Dates that are not ISO's. Which number is the day is decided once for a whole column."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DATE = re.compile(r"(?<![\d:.])(\d{1,4}|[a-z]{3,9})([-/. ])(\d{1,2}|[a-z]{3,9}),?\2(\d{1,4})(?![\d:])", re.I)


def find_date(cell: str) -> str:
    match = _DATE.search(cell)
    return match[0] if match else ""


def date_order(cells: Sequence[str]) -> str:
    """Such as "dmy". Empty if there is no date, or it can be read in two ways."""
    dates = set(map(find_date, cells))
    readings = {order: [_midnight(date, order) for date in dates] for order in ("ymd", "dmy", "mdy")}
    possible = {order: days for order, days in readings.items() if days and not any(map(math.isnan, days))}
    if "dmy" in possible and all("." in date for date in dates):
        return "dmy"
    return next(iter(possible)) if len(possible) == 1 else ""


def midnight(cell: str, order: str) -> float:
    """Unix time, or NaN."""
    return _midnight(find_date(cell), order)


@lru_cache(maxsize=64)
def _midnight(date: str, order: str) -> float:
    if not (match := _DATE.fullmatch(date)):
        return math.nan
    parts = dict(zip(order, match.group(1, 3, 4), strict=True))
    try:
        month = int(parts["m"]) if parts["m"].isdigit() else _MONTHS.index(parts["m"][:3].lower()) + 1
        day = datetime(int(parts["y"]), month, int(parts["d"]), tzinfo=UTC)
    except ValueError:
        return math.nan
    return day.timestamp() if len(parts["y"]) == 4 else math.nan
