"""Running a recording through the live pipeline, into files."""

import contextlib
import csv
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import msgspec

from streammon.alerts.alert import Alert
from streammon.detection.findings import TESTS, Examination, Finding
from streammon.errors import InputError
from streammon.pipeline.examiner import Examiner
from streammon.pipeline.results import COLUMNS, MAIN_COLUMNS, Measurement
from streammon.pipeline.settings import AnalysisSettings
from streammon.pipeline.stream import Pipeline
from streammon.recordings.recording import Recording
from streammon.signals.faults import FAULTS
from streammon.text import spreadsheet_text

_MAIN = len(MAIN_COLUMNS)


class Analysis(NamedTuple):
    alerts: list[Alert]
    windows: Counter[str]  # by fault; "" counts the usable ones
    baseline_learnt: bool


def analyze(
    recording: Recording, stream: str, settings: AnalysisSettings, out: Path, advance: Callable[[float], None]
) -> Analysis:
    """Write the result files into `out`. `advance` gets each block's length in seconds."""
    rate = recording.layout.rate
    pipeline = Pipeline(stream, recording.layout, settings)
    pipeline.clock_origin = recording.start_time
    if recording.duration_s < pipeline.first_result_s:
        raise InputError(
            f"the recording lasts {recording.duration_s:.3g} s; "
            f"at {rate:g} Hz the first measures need {pipeline.first_result_s:g} s"
        )
    alerts: dict[str, Alert] = {}
    windows: Counter[str] = Counter()
    out.mkdir(parents=True, exist_ok=True)
    examiner = Examiner(stream, settings.surrogates)
    with (
        _table(
            out / "measures.csv", ["time_s", "channel", *COLUMNS[:_MAIN], "fault", *COLUMNS[_MAIN:]]
        ) as measures,
        _table(
            out / "surrogate_tests.csv", ["time_s", "channel", "test", *Finding._fields, "start_s", "fault"]
        ) as tests,
    ):
        for block in recording.blocks(max(round(4 * rate), 256)):
            results = pipeline.feed(block)
            for measurement in results.measurements:
                measures(_rows(measurement))
                windows.update(FAULTS[fault] for fault in measurement.faults)
            for specimen in results.specimens:
                examination, changes = examiner.test_now(specimen)
                results.alerts += changes
                tests(_test_rows(examination) if examination else ())
            alerts.update((alert.id, alert) for alert in results.alerts)
            advance(len(block) / rate)
        ordered = sorted(alerts.values(), key=lambda alert: alert.raised_s)
        (out / "alerts.jsonl").write_bytes(msgspec.json.Encoder().encode_lines(ordered))
    return Analysis(ordered, windows, not pipeline.learning)


@contextlib.contextmanager
def _table(path: Path, header: list[str]) -> Iterator[Callable[[Iterable[list[str]]], None]]:
    """Earlier results stay whole until these are, so an interrupted run leaves no mismatched files."""
    unfinished = path.with_name(f"{path.name}.partial")
    with unfinished.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(header)
        yield table.writerows
    unfinished.replace(path)


def _test_rows(examination: Examination) -> Iterator[list[str]]:
    channel, start_s, time_s, findings, fault = examination
    for test in TESTS:
        *numbers, verdict = findings.get(test) or (math.nan, math.nan, math.nan, "")
        cells = [*_cells(numbers), verdict, f"{start_s:.12g}", fault]
        yield [f"{time_s:.12g}", spreadsheet_text(channel), test, *cells]


def _cells(values: Iterable[float]) -> list[str]:
    return ["" if math.isnan(value) else f"{value:.7g}" for value in values]


def _rows(measurement: Measurement) -> Iterator[list[str]]:
    time_s, channels, values, faults, _ = measurement
    for channel, row, fault in zip(channels, values.tolist(), faults, strict=True):
        cells = _cells(row)
        yield [f"{time_s:.12g}", spreadsheet_text(channel), *cells[:_MAIN], FAULTS[fault], *cells[_MAIN:]]
