"""Reads a table once, into a spool, so that memory does not grow with its length."""

import contextlib
import csv
from collections.abc import Collection, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np

from streammon.core.errors import InputError
from streammon.core.text_files import ENCODINGS_OF_TABLES, LONGEST_TEXT, read_lines
from streammon.recordings.source import RecordedChannel, RecordingSource
from streammon.recordings.spool import Spool
from streammon.recordings.tables.devices import plan_for
from streammon.recordings.tables.head import Line, is_comment, is_empty, read_head
from streammon.recordings.tables.marker_columns import MarkerColumn
from streammon.recordings.tables.plan import TablePlan, long_form_label
from streammon.recordings.tables.rows import Rows
from streammon.recordings.tables.summary_rows import trim
from streammon.recordings.tables.timing import all_times, find_timing
from streammon.recordings.timeline import Timeline

MOST_COLUMNS = 4096
_HEAD_LINES, _MOST_COMMENTS = 400, 10_000
_HEAD_CELLS = 100_000  # so that a wide table is judged by fewer lines
_SLOW_RATE = 20.0


def open_table(path: Path) -> RecordingSource:
    try:
        return _opened(path)
    except csv.Error as error:
        raise InputError(f"{path} is not a readable table: {error}") from None


def _top(path: Path, lines: Iterator[Line]) -> list[Line]:
    top, filled, cells, characters = [], 0, 0, 0
    for number, line in islice(lines, _MOST_COMMENTS):
        top.append((number, line))
        if not (is_comment(line) or is_empty(line)):
            count = max(*(line.count(each) + 1 for each in "\t;|"), len(line.split(None, MOST_COLUMNS)))
            # Beside another separator, commas may mark decimals.
            if (count := max(count, line.count(",") + (count == 1))) > MOST_COLUMNS:
                raise InputError(
                    f"{path}, line {number}: over {MOST_COLUMNS:,} columns, which is the limit; "
                    "transpose it if each row is a channel"
                )
            filled, cells = filled + 1, cells + count
        if (
            filled == _HEAD_LINES
            or cells > _HEAD_CELLS
            or (characters := characters + len(line)) > LONGEST_TEXT
        ):
            break
    return top


def _opened(path: Path) -> RecordingSource:
    with contextlib.closing(read_lines(path, ENCODINGS_OF_TABLES)) as text:
        top = _top(path, lines := enumerate(text, start=1))
        if (head := read_head(top)) is None:
            raise InputError(f"{path} holds no samples" + ": it begins with no row of numbers" * bool(top))
        if label := long_form_label(head):
            raise InputError(
                f"{path} has a row for each time and {label}; give each channel a column instead"
            )
        if not (plan := plan_for(head)).signals:
            raise InputError(f"{path} has no column of samples, only {', '.join(head.names) or 'times'}")
        rows, width = Rows(path, head, plan), len(plan.signals)
        spool = Spool(width + bool(plan.times) + bool(plan.counter))
        scales, offsets = np.array([(signal.scale, signal.offset) for signal in plan.signals]).T
        for batch in rows.batches(chain(top, lines)):
            batch[:, :width] = batch[:, :width] * scales + offsets
            spool.append(batch)
    if not spool.rows:
        raise InputError(f"{path} holds no samples")
    trimmed = trim(spool, width, width + bool(plan.times) + bool(plan.counter), head.width)
    source = source_of_table(path, plan, spool, rows.markers.values())
    return source._replace(notes=[*plan.notes, *rows.notes, *trimmed, *source.notes])


def source_of_table(
    path: Path, plan: TablePlan, spool: Spool, columns: Collection[MarkerColumn] = ()
) -> RecordingSource:
    timing = find_timing(plan, spool)
    rate, refusal = timing.rate, ""
    if plan.refusal_if_slow and rate and rate < _SLOW_RATE:
        rate = float(f"{rate:.0g}" if rate >= 1 else f"{1 / round(1 / rate):.2g}")
        timing, refusal = (
            timing._replace(gaps=[], note=""),
            f"has about {rate:g} row a second, {plan.refusal_if_slow}",
        )
    timeline = Timeline(spool.rows, timing.gaps)
    channels = [
        RecordedChannel(signal.name, signal.unit, rate, timeline.length, signal.kind, timeline.missing)
        for signal in plan.signals
    ]
    source = RecordingSource(channels, partial(timeline.read, spool.read), timing.start_time, refusal=refusal)
    marked_rows = [marker for each in columns for marker in each.markers(timeline, spool.first_row)]
    notes = [note for each in columns for note in each.notes]
    source = source._replace(marked_rows=marked_rows, notes=notes)
    if plan.times:
        source = source._replace(stamped=lambda k: (spool.read([k], 0, spool.rows), all_times(plan, spool)))
    if rate is None:
        return source._replace(no_rate=timing.note)
    return source._replace(notes=[*notes, *filter(None, [timing.note]), *timeline.notes(rate, path)])
