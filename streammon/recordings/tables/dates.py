"""Dates that are not ISO's. pandas knows their spellings, and a column has one for all its cells."""

import math
import re
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache

_DATE = re.compile(r"(?<![\d:.])(\d{1,4}|[a-z]{3,9})([-/. ])(\d{1,2}|[a-z]{3,9}),?\2(\d{1,4})(?![\d:])", re.I)


def find_date(cell: str) -> str:
    match = _DATE.search(cell)
    return match[0] if match else ""


def date_format(cells: Sequence[str]) -> str:
    """For `strptime`. Empty if there is no date, or it can be read in two ways."""
    if not all(dates := sorted(set(map(find_date, cells)))) or not dates:
        return ""
    from pandas.tseries.api import guess_datetime_format  # slow to load

    with warnings.catch_warnings(action="ignore"):
        guesses = [guess_datetime_format(dates[0], dayfirst=is_day_first) for is_day_first in (True, False)]
    # Nobody writes the day between the year and the month, nor the month first with points.
    usual = [each for each in dict.fromkeys(guesses) if each and not re.match(r"%Y.%d|%m\.", each)]
    possible = [each for each in usual if not any(math.isnan(_midnight(date, each)) for date in dates)]
    return possible[0] if len(possible) == 1 else ""


def midnight(cell: str, spelling: str) -> float:
    """As Unix time if the clock were UTC's, or NaN."""
    return _midnight(find_date(cell), spelling)


@lru_cache(maxsize=64)
def _midnight(date: str, spelling: str) -> float:
    try:
        return datetime.strptime(date, spelling).replace(tzinfo=UTC).timestamp()
    except ValueError:
        return math.nan
