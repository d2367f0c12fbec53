"""One recording's part of a study: its tables and its medians by condition, kept on disk."""

import csv
import hashlib
import math
import re
import shutil
import tempfile
from array import array
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np

from streammon.core.blas import one_blas_thread
from streammon.core.channels import stream_name_from
from streammon.core.progress import Advance
from streammon.core.text import spreadsheet_text
from streammon.detectors.dynamics.compared_measures import DIMENSION, NAMES
from streammon.detectors.dynamics.surrogate_jobs import LENGTH
from streammon.detectors.eeg.electrodes import places
from streammon.offline.analysis.options import Options
from streammon.offline.analysis.provenance import hashes, provenance
from streammon.offline.analysis.recording import analyze_recording
from streammon.offline.analysis.recording_result import TABLES, RecordingResult
from streammon.offline.study.conditions import Conditions
from streammon.offline.study.members import Member
from streammon.pipeline.window_measures import extra_columns
from streammon.pipeline.window_plan import own_plan
from streammon.recordings.companions import files_of
from streammon.recordings.options import FileOptions
from streammon.recordings.recording import Recording

TESTS_PER_CONDITION = 3
_FORMAT, _INDEX = 1, "part.json"
_REJECTING = ("nonlinear", "deterministic")
# Trends over 15 s and more, and the distance from a baseline, belong to no one condition.
_COMPARED = (*(name for name in NAMES if name != "ar_distance"), "heart_rate_bpm")


class StudyPlan(NamedTuple):
    options: Options
    files: FileOptions
    members: dict[Path, Member]
    folder: Path  # of the parts


class Cell(msgspec.Struct, array_like=True):
    """The median of a measure, or the share of a test's windows that it rejected."""

    measure: str
    condition: str
    channel: str
    value: float
    windows: int


class StudyPart(msgspec.Struct):
    recording: str
    subject: str
    provenance: dict[str, Any]
    places: dict[str, tuple[float, float]]
    notes: list[str]
    alerts: int
    cells: list[Cell]


def analyse_part(path: Path, plan: StudyPlan, advance: Advance) -> Path:
    """Return the part's folder. Its name changes with the files and the settings."""
    member = plan.members[path.absolute()]
    given = (_FORMAT, provenance(plan.options.config, plan.options.quick, []), plan.files, member[1:])
    inputs = list(hashes([*files_of(path), *plan.options.sources()]).values())
    folder = plan.folder / hashlib.sha256(msgspec.json.encode([given, inputs])).hexdigest()[:24]
    if (folder / _INDEX).is_file():
        advance(1.0)
        return folder
    recording = plan.files.open(path)
    conditions = Conditions(recording.markers()[0], _duration_s(recording), _task_of(path))
    with one_blas_thread():
        result = analyze_recording(
            recording,
            stream_name_from(member.recording),
            plan.options,
            lambda seconds: advance(seconds / recording.duration_s),
            tests_at=_test_times(recording, plan.options, conditions),
        )
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    _write_tables(result, member, conditions, folder)
    eeg = [
        name
        for name, kind in zip(recording.layout.names, recording.layout.kinds, strict=True)
        if kind == "eeg"
    ]
    where = places(eeg, plan.options.config.seizure.is_scalp).tolist()
    cells = _cells(result, conditions, (*_COMPARED, *extra_columns(plan.options.config)))
    part = StudyPart(
        member.recording,
        member.subject,
        result.described | {"recording": member.recording, "subject": member.subject},
        {name: (x, y) for name, (x, y) in zip(eeg, where, strict=True) if not math.isnan(x)},
        [*result.notes, *(f"{name} is marked bad, and left out of the summary" for name in recording.bad)],
        len(result.alerts),
        [cell for cell in cells if cell.channel not in recording.bad],
    )
    (unfinished := folder / f"{_INDEX}.partial").write_bytes(msgspec.json.encode(part))
    unfinished.replace(folder / _INDEX)
    return folder


def read_part(folder: Path) -> StudyPart:
    return msgspec.json.decode((folder / _INDEX).read_bytes(), type=StudyPart)


def _task_of(path: Path) -> str:
    found = re.search(r"(?<![A-Za-z0-9])task-([A-Za-z0-9]+)", path.name)
    return found[1] if found else ""


def _duration_s(recording: Recording) -> float:
    return recording.duration_s if recording.beats_s is None else float(recording.beats_s[-1])


def _test_times(recording: Recording, options: Options, conditions: Conditions) -> list[float] | None:
    if not recording.timed:
        return None
    if not options.config.surrogates.period_s:
        return []
    layout, measures = recording.layout, options.config.measures
    plan = own_plan(measures, measures.rate_hz or layout.rate, set(layout.kinds) != {"other"})
    # With room for the resampler's delay, and for rounding to samples.
    return conditions.spread(LENGTH / plan.rate + 24 / min(plan.rate, layout.rate), TESTS_PER_CONDITION)


def _write_tables(result: RecordingResult, member: Member, conditions: Conditions, folder: Path) -> None:
    for name in TABLES:
        with (
            tempfile.TemporaryFile("w+", newline="", encoding="utf-8", errors="backslashreplace") as plain,
            (folder / name).open("w", newline="", encoding="utf-8", errors="backslashreplace") as file,
        ):
            result.write(name, plain)
            plain.seek(0)
            if name.endswith(".jsonl"):
                own = {"recording": member.recording, "subject": member.subject}
                file.writelines(
                    f"{msgspec.json.encode(own | msgspec.json.decode(line)).decode()}\n" for line in plain
                )
                continue
            dialect: dict[str, Any] = (
                {"delimiter": "\t", "lineterminator": "\n"} if name.endswith(".tsv") else {}
            )
            rows = _with_further_columns(csv.reader(plain, **dialect), name, member, conditions, result)
            csv.writer(file, **dialect).writerows(rows)


def _with_further_columns(
    rows: Iterator[list[str]], table: str, member: Member, conditions: Conditions, result: RecordingResult
) -> Iterator[list[str]]:
    header, own = next(rows), [spreadsheet_text(member.recording), spreadsheet_text(member.subject)]
    further = {
        "measures.csv": ["condition", "dimension_condition"],
        "surrogate_tests.csv": ["condition"],
        "beats.csv": ["condition"],
    }
    yield ["recording", "subject", *further.get(table, ()), *header]
    for row in rows:
        spans_s: list[tuple[float, float]] = []
        if table == "measures.csv":
            spans_s = list(result.windows_at(float(row[0]), row[1]))
        elif table in further:
            spans_s = [(float(row[header.index("start_s") if "start_s" in header else 0]), float(row[0]))]
        yield [*own, *(spreadsheet_text(conditions.of(*span)) for span in spans_s), *row]


def _cells(result: RecordingResult, conditions: Conditions, names: tuple[str, ...]) -> Iterator[Cell]:
    found: defaultdict[tuple[str, str, str], array[float]] = defaultdict(lambda: array("f"))
    for each in result.measurements():
        columns = [each.columns.index(name) for name in names]
        for channel, row in zip(each.channels, each.values[:, columns].tolist(), strict=True):
            short, long = (conditions.counted(*span) for span in result.windows_at(each.time_s, channel))
            for name, value in zip(names, row, strict=True):
                condition = long if name == NAMES[DIMENSION] else short
                if condition is not None and not math.isnan(value):
                    found[name, condition, channel].append(value)
    yield from (Cell(*key, float(np.median(values)), len(values)) for key, values in found.items())
    rejected: defaultdict[tuple[str, str, str], list[bool]] = defaultdict(list)
    for test in result.tests():
        if (condition := conditions.counted(test.start_s, test.time_s)) is not None:
            for name, finding in test.findings.items():
                rejected[f"{name}_rejections", condition, test.channel].append(finding.verdict in _REJECTING)
    yield from (Cell(*key, float(np.mean(own)), len(own)) for key, own in rejected.items())
