"""What each column of a table is, for a table of no known device."""

from typing import NamedTuple

import numpy as np

from streammon.recordings.tables.cells import is_clock, is_number, is_value, value
from streammon.recordings.tables.head import Head
from streammon.recordings.tables.names import (
    SECONDS,
    is_bookkeeping,
    is_time,
    name_and_unit,
    stated_rate,
    time_unit,
    unit_of,
)

UNIX_TIMES = (1e9, 4e9)
_ROWS_FOR_A_RAMP = 16


class Signal(NamedTuple):
    column: int
    name: str
    unit: str = ""
    kind: str | None = None
    scale: float = 1.0
    offset: float = 0.0


class Times(NamedTuple):
    column: int
    name: str
    unit: str  # a key of SECONDS, "clock" for dates and times of day, or empty if unknown


class Plan(NamedTuple):
    signals: list[Signal]
    rate: float | None = None
    times: Times | None = None
    counter: tuple[int, int] | None = None  # its column, and where it wraps
    notes: tuple[str, ...] = ()
    placeholders: int = 0  # rows before the first sample
    refusal_if_slow: str = ""


def plain_plan(head: Head) -> Plan:
    signals, clocks, notes = [], [], []
    # R leaves out the name above its row names.
    shift = int(bool(head.names) and len(head.rows[0]) == len(head.names) + 1 and _counts(head.column(0)))
    titles = [""] * shift + head.names or [""] * head.width
    for k, title in enumerate(titles):
        cells, (name, unit) = head.column(k), name_and_unit(title)
        unit = unit or unit_of(head.units[k] if k < len(head.units) else "")
        numeric, called = any(map(is_number, cells)), name or f"column {k + 1}"
        if cells and not numeric and 2 * sum(map(is_clock, cells)) > len(cells):
            clocks.append(Times(k, called, "clock"))
        elif numeric and (is_time(name) or (not name and len(titles) > 1 and _runs_on(cells, k))):
            unit = unit if unit in SECONDS else time_unit(name) or _unit_of_unix_time(cells)
            if name or unit or not _counts(cells):
                clocks.append(Times(k, called, unit))
        elif not (name and is_bookkeeping(name)) and (not cells or any(map(is_value, cells))):
            is_index = not name and bool(head.names) and k == 0
            if (name or numeric) and not is_index:
                signals.append(Signal(k, name, unit))
            continue
        notes.append(called)
    # The finest clock, of those whose unit is known.
    times = max(clocks, key=lambda c: (len(set(head.column(c.column))), bool(c.unit)), default=None)
    left_out = (f"not a signal: {', '.join(notes)}",) if notes else ()
    return Plan(signals, stated_rate(head.titles), times, notes=left_out)


def _numbers(cells: list[str]) -> list[float]:
    return [value(cell) for cell in cells if is_number(cell)]


def _unit_of_unix_time(cells: list[str]) -> str:
    first = _numbers(cells)[0]
    return next(
        (unit for unit, s in SECONDS.items() if UNIX_TIMES[0] < first * s < UNIX_TIMES[1] and s <= 1), ""
    )


def _counts(cells: list[str]) -> bool:
    steps = np.diff(_numbers(cells))
    return len(steps) > 0 and (steps == 1).mean() > 0.9


def _runs_on(cells: list[str], column: int) -> bool:
    """Whether a column without a name is a counter or a time."""
    steps = np.diff(_numbers(cells))
    if len(steps) < _ROWS_FOR_A_RAMP:
        return False
    steady = (np.abs(steps - np.median(steps)) < 0.4 * np.median(steps)).mean() > 0.9
    return bool((steady and column == 0) or (steps.min() >= 0 and _unit_of_unix_time(cells)))
