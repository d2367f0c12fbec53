"""The types that a BIDS `_channels.tsv` states for the recording beside it."""

import csv
from pathlib import Path

from streammon.core.channels import stated_kind
from streammon.core.errors import InputError
from streammon.core.text_files import ENCODINGS_OF_TABLES, read_text
from streammon.recordings.companions import channel_table_of
from streammon.recordings.source import RecordingSource


def with_bids_types(path: Path, source: RecordingSource) -> RecordingSource:
    table = channel_table_of(path)
    if not table.is_file():
        return source
    rows = _rows(table)
    channels = [
        channel._replace(
            kind=stated_kind(row["type"]), is_signal=channel.is_signal and row["type"].lower() != "trig"
        )
        if (row := rows.get(channel.name.strip().lower())) and row["type"].lower() not in ("", "n/a")
        else channel
        for channel in source.channels
    ]
    notes = [f"the kinds of its channels come from {table.name}"]
    if unlisted := [each.name for each in channels if each.name.strip().lower() not in rows]:
        notes.append(f"{table.name} does not list {', '.join(unlisted)}")
    if bad := [row["name"] for row in rows.values() if row.get("status", "").lower() == "bad"]:
        notes.append(f"{table.name} marks {', '.join(bad)} as bad; --exclude leaves channels out")
        channels = [
            each._replace(is_bad=each.name.strip().lower() in map(str.lower, bad)) for each in channels
        ]
    return source._replace(channels=channels, notes=[*source.notes, *notes])


def _rows(table: Path) -> dict[str, dict[str, str]]:
    """By the channel's name in lower case."""
    lines = read_text(table, ENCODINGS_OF_TABLES).split("\n")
    for k, line in enumerate(lines):
        separator = max("\t;,", key=line.count)
        if {"name", "type"} <= set(header := [cell.strip('" \r').lower() for cell in line.split(separator)]):
            try:
                cells = [
                    [cell.strip() for cell in row] for row in csv.reader(lines[k + 1 :], delimiter=separator)
                ]
            except csv.Error as error:
                raise InputError(f"{table}: {error}") from None
            rows = (dict(zip(header, row + [""] * len(header), strict=False)) for row in cells)
            return {row["name"].lower(): row for row in rows if row["name"]}
    raise InputError(f"{table} needs the columns name and type")
