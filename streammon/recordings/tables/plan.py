"""What each column of a table is, for a table of no known device."""

import re
from typing import NamedTuple

import numpy as np

from streammon.core.channels import infer_kind, names_an_electrode
from streammon.detectors.signals.timestamps import FEWEST_FOR_A_RAMP, rises_evenly
from streammon.recordings.tables.cells import has_zone, is_clock, is_number, is_value, value, without_unit
from streammon.recordings.tables.dates import date_format, find_date, midnight
from streammon.recordings.tables.head import Head
from streammon.recordings.tables.names import (
    SECONDS,
    is_bookkeeping,
    is_sample_counter,
    is_time,
    name_and_unit,
    stated_rate,
    time_unit,
    unit_of,
)

UNIX_TIMES = (1e9, 4e9)
NEVER_WRAPS = 2**52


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
    date_format: str = ""  # of a "clock" whose dates are not ISO's
    has_zone: bool = False  # otherwise a "clock" is read as this machine's


class TablePlan(NamedTuple):
    signals: list[Signal]
    rate: float | None = None
    times: Times | None = None
    counter: tuple[int, int] | None = None  # its column, and where it wraps
    notes: tuple[str, ...] = ()
    placeholders: int = 0  # rows before the first sample
    refusal_if_slow: str = ""
    origin: float | None = None  # the Unix time from which the times count, or else that of the first row


def column_titles(head: Head) -> list[str]:
    # R leaves out the name above its row names.
    shift = int(bool(head.names) and len(head.rows[0]) == len(head.names) + 1 and _counts(head.column(0)))
    return [""] * shift + head.names or [""] * head.width


def plain_plan(head: Head) -> TablePlan:
    signals, clocks, notes = [], [], []
    numbered = bool(head.names) and head.names == list(map(str, range(len(head.names))))
    titles = column_titles(head)
    for k, title in enumerate(titles):
        cells, (name, unit) = head.column(k), name_and_unit(title)
        stated = head.units[k] if k < len(head.units) else ""
        unit = unit or unit_of(stated) or (stated.strip("()[]") if "/" in stated.replace("n/a", "") else "")
        is_unnamed, says_signal = not name or numbered, names_an_electrode(name) or infer_kind(name) == "ecg"
        numeric, called = any(map(is_number, cells)), name or f"column {k + 1}"
        if cells and not numeric and 2 * sum(map(is_clock, cells)) > len(cells):
            clocks.append(Times(k, called, "clock", date_format(cells), has_zone(cells[0])))
        elif is_time(name) and cells and (own_unit := without_unit(cells[-1])[1]):
            clocks.append(Times(k, called, own_unit))
        elif numeric and (
            is_time(name)
            or (len(titles) > 1 and not says_signal and _runs_on(head, k, is_unnamed or unit in SECONDS))
        ):
            unit = unit.lower() if unit.lower() in SECONDS else time_unit(name) or _unit_of_unix_time(cells)
            if not is_unnamed or unit or not _counts(cells):
                clocks.append(Times(k, called, unit))
        elif not (name and is_bookkeeping(name)) and (
            not cells or says_signal or any(map(_is_meant_as_a_value, cells))
        ):
            is_index = not name and bool(head.names) and k == 0
            if (not is_unnamed or numeric or not all(map(is_value, cells))) and not is_index:
                signals.append(Signal(k, name, unit))
            continue
        notes.append(called)
    # The finest clock, of those whose unit is known.
    times = max(clocks, key=lambda c: (len(set(head.column(c.column))), bool(c.unit)), default=None)
    counters = [(k, _wrap(head.column(k))) for k, title in enumerate(titles) if is_sample_counter(title)]
    counter = next((each for each in counters if not times and _counts(head.column(each[0]))), None)
    remarks = [f"not a signal: {', '.join(notes)}"] if notes else []
    if rate := stated_rate(head.titles):
        remarks.append(f"its rate, {rate:g} Hz, comes from the lines above the samples")
    if len(titles) == 1 and any("," in cell for cell in head.column(0)):
        remarks.append("it has one name, so its commas are taken as decimal commas")
    if numbered:
        remarks.append("its first row, which counts from 0, is taken for the columns' names")
    origin = _origin(head, times, remarks) if times and times.unit == "clock" else None
    return TablePlan(signals, rate, times, counter, tuple(remarks), origin=origin)


def _origin(head: Head, times: Times, remarks: list[str]) -> float | None:
    """Midnight, if the date has a column of its own."""
    if times.date_format:
        return None
    columns = [
        cells for k in (times.column, *range(head.width)) if (cells := head.column(k)) and find_date(cells[0])
    ]
    if columns and (spelling := date_format(columns[0])):
        return midnight(columns[0][0], spelling)
    if columns:
        date = find_date(columns[0][0])
        remarks.append(f"its date, {date}, can be read in two ways and is not used; write it as 2024-03-28")
    return None


def _is_meant_as_a_value(cell: str) -> bool:
    """Such as "12 uV". To pass its column over as text would drop a channel; reading it names the line."""
    return is_value(cell) or bool(
        re.fullmatch(r"[(<>]?[+-]?\d[\d.,' ]*\D{0,3}", cell) and not find_date(cell)
    )


def long_form_label(head: Head) -> str:
    """The name of the column that says which channel a row is of, if there is one."""
    clocks = [head.column(k) for k, name in enumerate(head.names) if is_time(name_and_unit(name)[0])]
    period = clocks[0].count(clocks[0][0]) if clocks and clocks[0] else 0
    for k, name in enumerate(head.names):
        cells = head.column(k)
        if 1 < period == len(set(cells)) < len(cells) / 2 and cells[period:] == cells[:-period]:
            return name
    return ""


def _wrap(cells: list[str]) -> int:
    counts = _numbers(cells)
    return int(max(counts)) + 1 if (np.diff(counts) < 0).any() else NEVER_WRAPS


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


def _runs_on(head: Head, column: int, may_be_any_time: bool) -> bool:
    """Whether a column is a counter or a time, although its name does not say so."""
    own = np.array(_numbers(head.column(column)))
    if len(own) < FEWEST_FOR_A_RAMP:
        return False
    is_unix_time = np.diff(own).min() >= 0 and _unit_of_unix_time(head.column(column))
    return bool(is_unix_time or (may_be_any_time and column <= 2 and rises_evenly(own)))
