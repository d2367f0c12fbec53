"""Running a study, and its result."""

import contextlib
import csv
import math
import os
import shutil
import tempfile
import weakref
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import msgspec
from msgspec.structs import replace

from streammon.alerts.alert import Alert
from streammon.core.errors import InputError
from streammon.core.progress import Advance
from streammon.core.text import from_spreadsheet_text, printable, spreadsheet_text
from streammon.offline.analysis.options import Options
from streammon.offline.analysis.provenance import as_json, provenance
from streammon.offline.analysis.recording_result import FILES, TABLES, replacing
from streammon.offline.spreading import do_all, do_in_turn
from streammon.offline.study.members import Member, members_of
from streammon.offline.study.part import StudyPlan, analyse_part, read_part
from streammon.offline.study.summary import StudySummary, SummaryRow
from streammon.pipeline.window_plan import make_plan
from streammon.recordings.options import FileOptions

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

STUDY_FILES = (*FILES, "summary.csv")
_TEXT: tuple[str, ...] = (
    "recording",
    "subject",
    "condition",
    "dimension_condition",
    "channel",
    "fault",
    "artefacts",
)
_TEXT += ("test", "verdict", "type", "label")


def run_study(
    sources: Sequence[Path],
    options: Options,
    files: FileOptions,
    advance: Advance = lambda _share: None,
    folder: Path | None = None,
    ray_address: str = "",
) -> "StudyResult":
    """With a `folder` for its parts, it runs on all cores and goes on from the parts that are there."""
    members, files = members_of(sources), files._replace(is_strict=False)
    notes, rates = list[str](), _rates(members, files)
    if len(rates) > 1 and not options.config.measures.rate_hz:
        common = min(make_plan(rate, decimate=True).rate for rate in rates)
        options = options.with_measures(replace(options.config.measures, rate_hz=common))
        listed = ", ".join(f"{rate:g}" for rate in sorted(rates))
        notes.append(f"the recordings have rates of {listed} Hz, so all are measured at {common:g} Hz")
    parts = folder or Path(tempfile.mkdtemp(prefix="streammon-study-"))
    plan = StudyPlan(options, files, {each.path.absolute(): each for each in members}, parts.absolute())
    paths = [each.path for each in members]
    try:
        done, failures = (
            do_all(analyse_part, paths, plan, advance, ray_address)
            if folder
            else do_in_turn(analyse_part, paths, plan)
        )
        if not done:
            raise InputError(f"no recording could be analysed: {'; '.join(failures[:3])}")
        result = StudyResult(options, files, list(done.values()), notes, failures)
    except BaseException:
        if folder is None:
            shutil.rmtree(parts, ignore_errors=True)
        raise
    if folder is None:
        weakref.finalize(result, shutil.rmtree, parts, ignore_errors=True)
    return result


def _rates(members: Sequence[Member], files: FileOptions) -> set[float]:
    """Of the recordings with EEG or ECG, if there are any."""
    rates: dict[bool, set[float]] = {True: set(), False: set()}
    for member in members:
        with contextlib.suppress(InputError, OSError):  # it is named when its turn comes
            if (recording := files.open(member.path)).timed:
                rates[set(recording.layout.kinds) != {"other"}].add(recording.layout.rate)
    return rates[True] or rates[False]


class StudyResult:
    """Its tables are those of `streammon analyze FOLDER`."""

    def __init__(
        self, options: Options, files: FileOptions, parts: list[Path], notes: list[str], failures: list[str]
    ) -> None:
        self.failures, self.notes = failures, notes
        self._parts, self._summary, recordings = parts, StudySummary(), []
        for part in map(read_part, parts):
            self._summary.add(part)
            recordings.append(part.provenance | {"notes": part.notes, "alerts": part.alerts})
        self.provenance = provenance(options.config, options.quick, recordings)
        self.provenance |= {"file_options": msgspec.to_builtins(files._asdict()), "left_out": failures}
        if not self._summary.pairs:
            self.notes.append(
                "no subject has two conditions to compare; a condition is an event with a duration "
                "that outlasts a window, a column that names it in every row, or task-NAME in a file's name"
            )

    @cached_property
    def summary(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._summary.rows(), columns=SummaryRow._fields)

    measures = cached_property(lambda self: self._frame("measures.csv"))
    surrogate_tests = cached_property(lambda self: self._frame("surrogate_tests.csv"))
    beats = cached_property(lambda self: self._frame("beats.csv"))
    segments = cached_property(lambda self: self._frame("segments.csv"))
    markers = cached_property(lambda self: self._frame("markers.csv"))

    @cached_property
    def alerts(self) -> list[Alert]:
        """An alert's `stream` is its recording."""
        decoder = msgspec.json.Decoder(Alert)
        return [
            each
            for part in self._parts
            for each in decoder.decode_lines((part / "alerts.jsonl").read_bytes())
        ]

    def plot(self) -> "Figure":
        """Draw each measure by condition, with a line for each subject."""
        from matplotlib import pyplot

        from streammon.offline.reports.study_figures import draw_conditions

        return draw_conditions(pyplot.figure(), list(self._summary.rows()))

    def save(self, folder: str | os.PathLike[str]) -> None:
        from streammon.offline.reports.study_page import write_study_report

        with replacing(Path(folder).expanduser(), STUDY_FILES) as files:
            for name in TABLES:
                self._write(name, files[name])
            writer = csv.writer(files["summary.csv"])
            writer.writerow(SummaryRow._fields)
            writer.writerows(map(_cell, row) for row in self._summary.rows())
            files["provenance.json"].write(as_json(self.provenance))
            write_study_report(
                files["report.html"], self.headline, self._summary, self.provenance, self.notes
            )

    @property
    def headline(self) -> str:
        subjects = [each["subject"] for each in self.provenance["recordings"]]
        counts = {"recording": len(subjects), "subject": len(set(subjects))}
        return " of ".join(f"{count} {word}{'s' * (count != 1)}" for word, count in counts.items())

    def __repr__(self) -> str:
        lines = [f"note: {note}" for note in self.notes] + [f"left out: {why}" for why in self.failures]
        return "\n  ".join(map(printable, [self.headline, *lines]))

    def _write(self, name: str, file: TextIO) -> None:
        for k, part in enumerate(self._parts):
            with (part / name).open(newline="", encoding="utf-8") as own:
                if k and not name.endswith(".jsonl"):
                    own.readline()
                shutil.copyfileobj(own, file)

    def _frame(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        with tempfile.TemporaryFile("w+", newline="", encoding="utf-8") as file:
            self._write(name, file)
            file.seek(0)
            header = next(csv.reader(file))
            file.seek(0)
            texts, numbers = (
                [name for name in header if name in _TEXT],
                [name for name in header if name not in _TEXT],
            )
            frame = pd.read_csv(
                file,
                dtype=dict.fromkeys(texts, str),
                keep_default_na=False,
                na_values={name: [""] for name in numbers},
            )
        return frame.assign(**{name: frame[name].map(from_spreadsheet_text) for name in texts})


def _cell(value: Any) -> str:
    return spreadsheet_text(value) if isinstance(value, str) else "" if math.isnan(value) else f"{value:.7g}"
