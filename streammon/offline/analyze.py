"""Running a recording through the live pipeline, into files."""

import contextlib
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from streammon.alerts.alert import Alert
from streammon.arrays import Floats
from streammon.errors import InputError
from streammon.offline import result_files as files
from streammon.offline.report.collector import Collector
from streammon.offline.report.page import write_report
from streammon.pipeline.examiner import Examiner
from streammon.pipeline.settings import AnalysisSettings
from streammon.pipeline.stream import Pipeline
from streammon.recordings import szcore
from streammon.recordings.recording import Recording
from streammon.signals.faults import FAULTS


class Analysis(NamedTuple):
    alerts: list[Alert]
    seizures: list[szcore.Seizure]
    windows: Counter[str]  # by fault; "" counts the usable ones
    baseline_learnt: bool


def analyze(
    recording: Recording, stream: str, settings: AnalysisSettings, out: Path, advance: Callable[[float], None]
) -> Analysis:
    """Write the result files into `out`. `advance` gets each block's length in seconds."""
    rate, duration_s = recording.layout.rate, recording.duration_s
    pipeline, examiner = Pipeline(stream, recording.layout, settings), Examiner(stream, settings.surrogates)
    pipeline.clock_origin = recording.start_time
    if duration_s < pipeline.first_result_s:
        raise InputError(
            f"the recording lasts {duration_s:.3g} s; "
            f"at {rate:g} Hz the first measures need {pipeline.first_result_s:g} s"
            if recording.timed
            else f"there are {recording.length} intervals; the measures need {pipeline.first_result_s:g}"
        )
    if not recording.timed:
        recording = replace(recording, notes=[*recording.notes, "on this page, a second stands for a beat"])
    in_seconds = partial(_in_seconds, recording.beats_s)
    alerts: dict[str, Alert] = {}
    windows: Counter[str] = Counter()
    out.mkdir(parents=True, exist_ok=True)
    with (
        files.table(out / "measures.csv", files.MEASURES_HEADER) as measures,
        files.table(out / "surrogate_tests.csv", files.TESTS_HEADER) as tests,
        files.table(out / "beats.csv", files.BEATS_HEADER) as beats,
        files.table(out / "events.tsv", szcore.HEADER) as events,
        contextlib.closing(Collector(recording, settings)) as collector,
    ):
        for block in recording.blocks(max(round(4 * rate), 256)):
            results = pipeline.feed(block)
            beats(files.beat_rows(results.beats))
            for measurement in results.measurements:
                measures(files.measure_rows(in_seconds(measurement, "time_s")))
                windows.update(FAULTS[fault] for fault in measurement.faults)
            for specimen in results.specimens:
                examination, changes = examiner.test_now(specimen)
                results.alerts += changes
                tests(
                    files.examination_rows(in_seconds(examination, "start_s", "time_s"))
                    if examination
                    else ()
                )
            alerts.update((alert.id, alert) for alert in results.alerts)
            collector.add(block, results)
            advance(len(block) / rate)
        ordered = sorted(alerts.values(), key=lambda alert: alert.raised_s)
        seizures = [
            szcore.Seizure(a.onset_s, a.ended_s or duration_s, a.channels)
            for a in ordered
            if a.kind == "seizure"
        ]
        events(szcore.event_rows(seizures, duration_s, recording.start_time))
        write_report(out / "report.html", stream, ordered, collector, examiner)
        ordered = [in_seconds(alert, "onset_s", "raised_s", "ended_s") for alert in ordered]
        (out / "alerts.jsonl").write_bytes(msgspec.json.Encoder().encode_lines(ordered))
    return Analysis(ordered, seizures, windows, not pipeline.learning)


def _in_seconds(beats_s: Floats | None, result: Any, *times: str) -> Any:
    """The pipeline counts RR intervals in beats."""
    if beats_s is None:
        return result
    counts = {name: count for name in times if (count := getattr(result, name)) is not None}
    seconds = {name: round(float(beats_s[min(round(n), len(beats_s) - 1)]), 3) for name, n in counts.items()}
    if isinstance(result, Alert):
        return msgspec.structs.replace(result, **seconds)
    return result._replace(**seconds)
