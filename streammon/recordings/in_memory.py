"""Arrays and DataFrames as sources. Each is copied, so that a later change does not reach the results."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from streammon.core.arrays import Floats, as_numbers, as_samples
from streammon.core.channels import find_channel
from streammon.core.errors import InputError
from streammon.recordings.source import RecordedChannel, RecordingSource
from streammon.recordings.spool import Spool
from streammon.recordings.tables.marker_columns import MarkerColumn, holds_markers
from streammon.recordings.tables.names import is_bookkeeping, is_time, name_and_unit, time_unit
from streammon.recordings.tables.plan import Signal, TablePlan, Times
from streammon.recordings.tables.reader import source_of_table

ARRAY, FRAME = Path("the array"), Path("the DataFrame")


def source_of_array(values: object, names: Sequence[str]) -> RecordingSource:
    array = as_numbers(values, "the samples")
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(
            f"the array has shape {array.shape}; pass a row for each sample and a column for each channel"
        )
    rows = as_samples(array).reshape(len(array), -1)
    length, width = rows.shape
    if width > length:
        raise InputError(
            f"the array has {length} rows and {width} columns, and a row is a sample; pass its transpose, "
            "array.T"
        )
    if names and len(names) != width:
        raise InputError(f"channels has {len(names)} names, and the array has {width} columns")

    def read(indices: Sequence[int], start: int, end: int) -> Floats:
        return rows[start:end, list(indices)].astype(np.float64)

    return RecordingSource([RecordedChannel(name, "", None, length) for name in names or [""] * width], read)


def source_of_frame(frame: Any, rate: float | None, wanted: Sequence[str]) -> RecordingSource:
    """Its times, in a column or the index, give the rate and the gaps as a table's do."""
    titles = ["" if isinstance(title, int | np.integer) else str(title) for title in frame.columns]
    if len(frame) < max(len(titles), 1):
        raise InputError(
            f"the DataFrame has {len(frame)} rows and {len(titles)} columns, and a row is a sample; pass "
            "its transpose, frame.T"
        )
    columns = [frame.iloc[:, k] for k in range(len(titles))]
    chosen = {find_channel(name, titles) for name in wanted}
    clocks = [k for k, column in enumerate(columns) if k not in chosen and _holds_times(column, titles[k])]
    signals = [
        k for k, title in enumerate(titles) if k in chosen or not (k in clocks or is_bookkeeping(title))
    ]
    for k in [k for k in signals if columns[k].dtype.kind not in "biuf"]:
        if k in chosen or not wanted:
            raise InputError(
                f"the column {frame.columns[k]!r} holds {columns[k].dtype}, not numbers; convert it, or "
                "choose the others with channels="
            )
        signals.remove(k)
    if not signals:
        raise InputError(f"the DataFrame has no column of samples, only {', '.join(titles) or 'its index'}")
    clock = columns[clocks[0]] if clocks else frame.index.to_series()
    values, times = [columns[k].to_numpy(np.float64, na_value=np.nan) for k in signals], None
    if _holds_times(clock, str(clock.name)):
        times, seconds = _times(clock)
        values.append(seconds)
    marked = {
        k: MarkerColumn(title) for k, title in enumerate(titles) if holds_markers(title) and k not in signals
    }
    for k, each in marked.items():
        each.add(columns[k].astype("string").fillna("").str.strip().tolist())
    spool = Spool(len(values))
    spool.append(np.column_stack(values))
    source = source_of_table(
        FRAME,
        TablePlan([Signal(k, *name_and_unit(titles[k])) for k in signals], times=times, rate=rate),
        spool,
        marked.values(),
    )
    left_out = [
        title for k, title in enumerate(titles) if k not in signals and k not in clocks and not wanted
    ]
    return source._replace(
        notes=[*source.notes, *([f"not a signal: {', '.join(left_out)}"] if left_out else [])]
    )


def _holds_times(column: Any, title: str) -> bool:
    return column.dtype.kind in "Mm" or (column.dtype.kind in "iuf" and is_time(name_and_unit(title)[0]))


def _times(column: Any) -> tuple[Times, Floats]:
    title = "the index" if column.name is None else str(column.name)
    if column.dtype.kind not in "Mm":
        name, unit = name_and_unit(title)
        return Times(0, title, unit or time_unit(name)), column.to_numpy(np.float64, na_value=np.nan)
    times = Times(0, title, "s")
    if column.dtype.kind == "M":
        times = Times(0, title, "clock", has_zone=column.dt.tz is not None)
        column = (column.dt.tz_convert(None) if column.dt.tz else column) - np.datetime64(0, "s")
    return times, (column / np.timedelta64(1, "s")).to_numpy(np.float64, na_value=np.nan)
