"""A table's rate and gaps, from what its titles, its time column and its counter say."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streammon.core.arrays import Floats
from streammon.core.channels import HIGHEST_RATE, LOWEST_RATE
from streammon.core.local_clock import from_local_clock
from streammon.core.unix_time import utc_datetime
from streammon.detectors.signals.timestamps import GapFinder, Gaps, measure_rate
from streammon.recordings.spool import Spool
from streammon.recordings.tables.cells import DAY_S
from streammon.recordings.tables.names import SECONDS
from streammon.recordings.tables.plan import UNIX_TIMES, TablePlan, Times

_ROWS_AT_ONCE = 2**15
# Read as milliseconds, a step below this would be above 10 kHz.
_SURELY_SECONDS = 0.1
_AGREEMENT = 0.05


class Timing(NamedTuple):
    rate: float | None
    gaps: Gaps
    start_time: float | None = None
    note: str = ""  # without a rate, the reason


class _Unusable(Exception):
    pass


def find_timing(plan: TablePlan, spool: Spool) -> Timing:
    column = len(plan.signals)
    counted = _counter_gaps(spool, column + bool(plan.times), plan.counter[1]) if plan.counter else []
    if plan.times is None:
        return Timing(plan.rate, counted, plan.origin)
    try:
        return _by_times(plan.times, plan.rate, spool, column, counted, plan.origin or 0.0)
    except _Unusable as error:
        cause = f"has times in {plan.times.name!r} that {error}"
        return Timing(plan.rate, counted, note=f"it {cause}, so they are not used" if plan.rate else cause)


def _by_times(
    times: Times, stated: float | None, spool: Spool, column: int, counted: Gaps, origin: float
) -> Timing:
    shifts: set[int] = set()
    first = next(_pieces(spool, column, times, shifts))
    measured = measure_rate(first * SECONDS.get(times.unit, 1.0))
    if measured is None:
        raise _Unusable("are not evenly spaced" if spool.rows > 1 else "are too few")
    scale, assumed = SECONDS.get(times.unit, 1.0), ""
    if not times.unit and stated:
        scale = min(SECONDS.values(), key=lambda s: abs(np.log(measured / s / stated)))
        measured /= scale
    elif not times.unit:
        if measured <= 1 / _SURELY_SECONDS:
            raise _Unusable(
                f"have no unit ({measured:g} Hz if seconds, {1000 * measured:g} Hz if milliseconds)"
            )
        assumed = ", taken as seconds"
    if not LOWEST_RATE <= measured <= HIGHEST_RATE:
        raise _Unusable(f"give a rate of {measured:g} Hz")
    if stated and abs(measured / stated - 1) > _AGREEMENT:
        raise _Unusable(f"give {measured:g} Hz, against the stated {stated:g} Hz")
    pieces = (piece * scale for piece in _pieces(spool, column, times, shifts))
    gaps = sorted([*counted, *_time_gaps(pieces, stated or measured, counted)])
    start_s = origin + float(first[0] * scale)
    is_dated = UNIX_TIMES[0] < start_s < UNIX_TIMES[1] or (times.unit == "clock" and abs(start_s) > 2 * DAY_S)
    if is_dated and times.unit == "clock" and not times.has_zone:
        start_s = from_local_clock(utc_datetime(start_s))
    note = "" if stated else f"its rate, {measured:g} Hz, comes from {times.name!r}{assumed}"
    if shifts:
        shifted = (
            f"its clock moves by an hour at sample {min(shifts) + 1}, as for summer time, which is no gap"
        )
        note = "; ".join(filter(None, (note, shifted)))
    return Timing(stated or measured, gaps, start_s if is_dated else None, note)


def all_times(plan: TablePlan, spool: Spool) -> Floats:
    """In their own unit; NaN if they are of no use."""
    try:
        return (
            np.concatenate(list(_pieces(spool, len(plan.signals), plan.times, set())))
            if plan.times
            else np.empty(0)
        )
    except _Unusable:
        return np.full(spool.rows, np.nan)


def _pieces(spool: Spool, column: int, times: Times, shifts: set[int]) -> Iterator[Floats]:
    """Past midnight and the changes of summer time, whose rows join `shifts`. Missing times are guessed."""
    last, shifted_s = list[float](), 0.0
    for start in range(0, spool.rows, _ROWS_AT_ONCE):
        piece = spool.read([column], start, start + _ROWS_AT_ONCE)[:, 0]
        known = np.flatnonzero(np.isfinite(piece))
        if len(known) < min(2, len(piece)):
            raise _Unusable(f"are missing from sample {start + 1} on")
        present = piece[known]
        if times.unit == "clock" and 0 <= present[0] < 2 * DAY_S:
            present = np.unwrap(np.append(last, present), period=DAY_S)[len(last) :]
        if times.unit == "clock" and not times.has_zone:
            present = present - shifted_s
            steps = np.diff(present, prepend=last or present[0])
            # The clock moves by an hour, at a full hour of the night.
            moves = (
                (np.abs(np.abs(steps) - 3600) < 1.5)
                & (present % 3600 < 1.5)
                & ((present + shifted_s) % DAY_S < 5 * 3600)
            )
            moved_s = np.cumsum(3600 * np.sign(steps) * moves)
            present, shifted_s = present - moved_s, shifted_s + moved_s[-1]
            shifts.update((start + known[moves]).tolist())
        step = (present[-1] - present[0]) / max(1, known[-1] - known[0])
        places = np.arange(len(piece))
        piece = np.interp(places, known, present) + step * (places - places.clip(known[0], known[-1]))
        last = [piece[-1]]
        yield piece


def _time_gaps(pieces: Iterator[Floats], rate: float, counted: Gaps) -> Gaps:
    """Those that the counter has not shown."""
    finder, gaps, done, seen, last = GapFinder(rate), [], 0, 0, -np.inf
    places, lost = np.array([(0, 0), *counted]).T
    for piece in pieces:
        if len(back := np.flatnonzero(np.diff(piece, prepend=last) < -max(1.0, 1 / rate))):
            raise _Unusable(f"go back at sample {seen + back[0] + 1}")
        known = np.cumsum(lost)[np.searchsorted(places, seen + np.arange(len(piece)), "right") - 1]
        settled, found = finder.push(piece - known / rate)
        gaps += [(done + k, count) for k, count in found]
        done, seen, last = done + settled, seen + len(piece), piece[-1]
    return gaps + [(done + k, count) for k, count in finder.push(np.empty(0), final=True)[1]]


def _counter_gaps(spool: Spool, column: int, wrap: int) -> Gaps:
    """None unless the counter goes up by one and wraps at `wrap`: some boards count otherwise."""
    gaps, highest = [], 0.0
    for start in range(0, spool.rows, _ROWS_AT_ONCE):
        counts = spool.read([column], start, start + _ROWS_AT_ONCE + 1)[:, 0]
        steps, highest = np.nan_to_num(np.diff(counts) % wrap, nan=1), max(highest, counts.max())
        gaps += [(start + k + 1, int(steps[k]) - 1) for k in np.flatnonzero(steps > 1).tolist()]
        wraps_sooner = highest < wrap - 1 and (np.diff(counts) < 0).any()
        if len(gaps) > (start + len(counts)) / 10 or highest >= wrap or wraps_sooner:
            return []
    return gaps
