"""Running a recording through the live pipeline, into files."""

import csv
import math
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import msgspec

from streammon.alerts.alert import Alert
from streammon.errors import InputError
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
    """Write `measures.csv` and `alerts.jsonl` into `out`. `advance` gets each block's length in seconds."""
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
    # Earlier results stay whole until these are, so an interrupted run leaves no mismatched pair.
    unfinished = out / "measures.csv.partial"
    with unfinished.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(["time_s", "channel", *COLUMNS[:_MAIN], "fault", *COLUMNS[_MAIN:]])
        for block in recording.blocks(max(round(4 * rate), 256)):
            results = pipeline.feed(block)
            alerts.update((alert.id, alert) for alert in results.alerts)
            for measurement in results.measurements:
                table.writerows(_rows(measurement))
                windows.update(FAULTS[fault] for fault in measurement.faults)
            advance(len(block) / rate)
    (out / "alerts.jsonl").write_bytes(msgspec.json.Encoder().encode_lines(alerts.values()))
    unfinished.replace(out / "measures.csv")
    return Analysis(list(alerts.values()), windows, not pipeline.learning)


def _rows(measurement: Measurement) -> Iterator[list[str]]:
    time_s, channels, values, faults, _ = measurement
    for channel, row, fault in zip(channels, values.tolist(), faults, strict=True):
        cells = ["" if math.isnan(value) else f"{value:.7g}" for value in row]
        yield [f"{time_s:.12g}", spreadsheet_text(channel), *cells[:_MAIN], FAULTS[fault], *cells[_MAIN:]]
