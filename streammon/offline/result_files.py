"""The rows of the tables that `analyze` writes."""

import contextlib
import csv
import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from streammon.detection.findings import TESTS, Examination, Finding
from streammon.pipeline.results import COLUMNS, MAIN_COLUMNS, Heartbeat, Measurement
from streammon.signals.artefacts import artefact_names
from streammon.signals.faults import FAULTS
from streammon.text import spreadsheet_text

_MAIN = len(MAIN_COLUMNS)
MEASURES_HEADER = ["time_s", "channel", *COLUMNS[:_MAIN], "fault", "artefacts", *COLUMNS[_MAIN:]]
TESTS_HEADER = ["time_s", "channel", "test", *Finding._fields, "start_s", "fault"]
BEATS_HEADER = list(Heartbeat._fields)


@contextlib.contextmanager
def table(path: Path, header: list[str]) -> Iterator[Callable[[Iterable[list[str]]], None]]:
    """Earlier results stay whole until these are, so an interrupted run leaves no mismatched files."""
    unfinished = path.with_name(f"{path.name}.partial")
    with unfinished.open("w", newline="", encoding="utf-8") as file:
        writer = (
            csv.writer(file, delimiter="\t", lineterminator="\n")
            if path.suffix == ".tsv"
            else csv.writer(file)
        )
        writer.writerow(header)
        yield writer.writerows
    unfinished.replace(path)


def measure_rows(measurement: Measurement) -> Iterator[list[str]]:
    for k, row in enumerate(measurement.values.tolist()):
        cells, artefacts = _cells(row), " ".join(artefact_names(int(measurement.artefacts[k])))
        start = [f"{measurement.time_s:.12g}", spreadsheet_text(measurement.channels[k])]
        yield [*start, *cells[:_MAIN], FAULTS[measurement.faults[k]], artefacts, *cells[_MAIN:]]
    if measurement.rr:
        yield from measure_rows(measurement.rr)


def examination_rows(examination: Examination) -> Iterator[list[str]]:
    channel, start_s, time_s, findings, fault = examination
    for test in findings or TESTS:
        *numbers, verdict = findings.get(test) or (math.nan, math.nan, math.nan, "")
        yield [
            f"{time_s:.12g}",
            spreadsheet_text(channel),
            test,
            *_cells(numbers),
            verdict,
            f"{start_s:.12g}",
            fault,
        ]


def beat_rows(beats: Iterable[Heartbeat]) -> Iterator[list[str]]:
    return ([f"{time_s:.12g}", spreadsheet_text(channel)] for time_s, channel in sorted(beats))


def _cells(values: Iterable[float]) -> list[str]:
    return ["" if math.isnan(value) else f"{value:.7g}" for value in values]
