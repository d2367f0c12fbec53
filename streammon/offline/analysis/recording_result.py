"""The result of a whole recording, which can also be drawn and saved."""

import contextlib
import csv
import math
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import msgspec

from streammon.alerts.alert import Alert
from streammon.alerts.regime import SegmentRow
from streammon.core.errors import InputError
from streammon.core.markers import Marker
from streammon.core.text import spreadsheet_text
from streammon.detectors.dynamics.surrogate_results import SurrogateResult
from streammon.offline.analysis.options import Options
from streammon.offline.analysis.provenance import as_json, described, provenance
from streammon.offline.analysis.result import Result
from streammon.offline.analysis.result_tables import BlockResults
from streammon.offline.reports.methods import methods
from streammon.offline.reports.overview import Overview
from streammon.offline.reports.pictures import Pictures
from streammon.pipeline.pipeline import Pipeline
from streammon.pipeline.results import Measurement
from streammon.recordings import szcore
from streammon.recordings.recording import Recording

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

TABLES = (
    "measures.csv",
    "surrogate_tests.csv",
    "alerts.jsonl",
    "events.tsv",
    "beats.csv",
    "segments.csv",
    "markers.csv",
)
FILES = ("report.html", *TABLES, "provenance.json")


class RecordingResult(Result):
    def __init__(
        self,
        stream: str,
        recording: Recording,
        options: Options,
        pipeline: Pipeline,
        helpers: Executor | None = None,
    ) -> None:
        self.found_markers, notes = recording.readable_markers()
        super().__init__(stream, recording.layout, options.config, [*recording.notes, *notes])
        self._recording, self._overview = recording, Overview(recording, options.config)
        self.described = described(recording, pipeline)
        self.provenance = provenance(options.config, options.quick, [self.described])
        self._plans = {
            recording.layout.names[k]: group.plan for group in pipeline.measured.groups for k in group.indices
        }
        self.seizures_were_watched = False
        self._pictures = Pictures(self._overview, helpers)

    def add(self, block: BlockResults, end_s: float) -> None:
        self._overview.add(block.measurements, block.alerts)
        self._pictures.begin_ended(block.alerts)
        if (beats_s := self._recording.beats_s) is not None:  # the pipeline counts RR intervals in beats
            block = block._replace(
                measurements=[
                    self._in_seconds(each, "time_s")._replace(
                        segment=each.segment and self._in_seconds(each.segment, "start_s", "decided_s")
                    )
                    for each in block.measurements
                ],
                tests=[self._in_seconds(each, "start_s", "time_s") for each in block.tests],
                alerts=[self._in_seconds(each, "onset_s", "raised_s", "ended_s") for each in block.alerts],
            )
            end_s = float(beats_s[round(end_s)])
        super().add(block, end_s)

    def add_rhythm(self, alerts: list[Alert]) -> None:
        """Those of a list of RR intervals, in seconds. The report counts in beats."""
        beats_s = self._recording.beats_s
        assert beats_s is not None
        super().add(BlockResults([], [], [], alerts, []), self._end_s)
        for alert in alerts:
            times = {
                key: at
                for key in ("onset_s", "raised_s", "ended_s")
                if (at := getattr(alert, key)) is not None
            }
            counts = {key: float(beats_s.searchsorted(at)) for key, at in times.items()}
            self._overview.add([], [msgspec.structs.replace(alert, **counts)])

    def finish(self, learning: bool, unwatched: str) -> None:
        if unwatched and self._recording.timed:
            self._notes.append(f"no seizure or cardiac alarm watched it: {unwatched}")
        self._pictures.begin_trends()
        if not self._overview.steps:
            self._notes.append("there are too few intervals for the measures; only the rhythm was judged")
        elif learning:
            self._notes.append("there is too little usable signal to tell a change of regime")

    @property
    def markers(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.found_markers, columns=Marker._fields)

    def plot(self, channel: str | None = None) -> "Figure":
        """Draw the trends with the regimes and alerts: those of one channel, or of the median channel."""
        from matplotlib import pyplot

        from streammon.offline.reports.trend_figure import draw_trends

        return draw_trends(pyplot.figure(), self._overview.course(), self._checked(channel))

    def plot_matrix(
        self, channel: str | None = None, from_s: float = 0.0, to_s: float | None = None
    ) -> "Figure":
        """Draw the AR cross-prediction distances between all stretches of a period. Dark is alike."""
        from matplotlib import pyplot

        from streammon.offline.reports.matrix_figure import draw_matrix

        duration_s = self._recording.duration_s
        if not 0 <= from_s < (to_s := duration_s if to_s is None else min(to_s, duration_s)):
            raise InputError(f"from_s must be before to_s, and lie from 0 to {duration_s:g} s")
        matrix = self._overview.matrix(from_s, to_s, self._checked(channel))
        return draw_matrix(pyplot.figure(), matrix, self._overview.segments)

    def plot_stretches(self, first_s: float, second_s: float) -> "Figure":
        """Draw the signal from two moments on, side by side."""
        from matplotlib import pyplot

        from streammon.offline.reports.matrix_figure import draw_stretches

        if not all(0 <= each < self._recording.duration_s for each in (first_s, second_s)):
            raise InputError(f"first_s and second_s must lie from 0 to {self._recording.duration_s:g} s")
        return draw_stretches(
            pyplot.figure(), self._layout, [self._overview.stretch_at(each) for each in (first_s, second_s)]
        )

    def _checked(self, channel: str | None) -> str | None:
        if channel is not None and channel not in self._layout.names:
            raise InputError(f"there is no channel {channel!r}; there are {', '.join(self._layout.names)}")
        return channel

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the files of `streammon analyze`. Earlier ones stay whole until all of these are."""
        from streammon.offline.reports.page import write_report

        notes = [
            *self.notes,
            *([] if self._recording.timed else ["on this page, a second stands for a beat"]),
        ]
        with replacing(Path(folder).expanduser(), FILES) as files:
            for name in TABLES:
                self.write(name, files[name])
            files["provenance.json"].write(as_json(self.provenance))
            write_report(
                files["report.html"],
                self._stream,
                self._overview,
                self._pictures,
                self.regimes,
                notes,
                methods(self.provenance),
            )

    def write(self, name: str, file: TextIO) -> None:
        """One of `TABLES`."""
        if name == "segments.csv":
            csv.writer(file).writerows(
                [SegmentRow.__struct_fields__, *map(msgspec.structs.astuple, self._segment_rows())]
            )
        elif name == "markers.csv":
            rows = (
                (f"{onset_s:.12g}", f"{length_s:.12g}", spreadsheet_text(label))
                for onset_s, length_s, label in self.found_markers
            )
            csv.writer(file).writerows([Marker._fields, *rows])
        elif name == "events.tsv":
            csv.writer(file, delimiter="\t", lineterminator="\n").writerows(
                [szcore.HEADER, *self._event_rows()]
            )
        elif name == "alerts.jsonl":
            file.write(msgspec.json.Encoder().encode_lines(self.alerts).decode())
        else:
            self._tables.write_csv(name.removesuffix(".csv"), file)

    def measurements(self) -> Iterator[Measurement]:
        return (each for block in self._tables.blocks() for each in block.measurements)

    def tests(self) -> Iterator[SurrogateResult]:
        return (each for block in self._tables.blocks() for each in block.tests)

    def windows_at(self, time_s: float, channel: str) -> list[tuple[float, float]]:
        """The spans of the short window and of the dimension's; unbounded for intervals found in an ECG."""
        if (plan := self._plans.get(channel)) is None:
            return [(-math.inf, math.inf)] * 2
        lengths = plan.window, plan.dimension_window
        if (beats_s := self._recording.beats_s) is not None:
            return [
                (float(beats_s[max(int(beats_s.searchsorted(time_s - 1e-3)) - each, 0)]), time_s)
                for each in lengths
            ]
        end_s = time_s - self.described["measured"]["delay_s"]
        return [(end_s - each / plan.rate, end_s) for each in lengths]

    def _event_rows(self) -> Iterator[list[str]]:
        """What the seizure alarm never watched is not called background."""
        recording = self._recording
        seizures = [
            szcore.Seizure(a.onset_s, a.ended_s or recording.duration_s, a.channels)
            for a in self.alerts
            if a.kind == "seizure"
        ]
        if seizures or self.seizures_were_watched:
            yield from szcore.event_rows(seizures, recording.duration_s, recording.start_time)

    def _in_seconds(self, result: Any, *times: str) -> Any:
        beats_s = self._recording.beats_s
        assert beats_s is not None
        counts = {name: count for name in times if (count := getattr(result, name)) is not None}
        seconds = {
            name: round(float(beats_s[min(round(n), len(beats_s) - 1)]), 3) for name, n in counts.items()
        }
        return (
            msgspec.structs.replace(result, **seconds)
            if isinstance(result, Alert)
            else result._replace(**seconds)
        )


@contextlib.contextmanager
def replacing(folder: Path, names: Sequence[str]) -> Iterator[dict[str, TextIO]]:
    folder.mkdir(parents=True, exist_ok=True)
    unfinished = {name: folder / f"{name}.partial" for name in names}
    with contextlib.ExitStack() as stack:
        yield {
            name: stack.enter_context(path.open("w", newline="", encoding="utf-8", errors="backslashreplace"))
            for name, path in unfinished.items()
        }
    in_use = []
    for name, path in unfinished.items():
        try:
            path.replace(folder / name)
        except PermissionError:  # Windows does not replace a file that another program has open
            in_use.append(name)
    if in_use:
        raise InputError(
            f"cannot replace {', '.join(in_use)} in {folder}; close the program that has it open. "
            f"The new results are in {', '.join(f'{name}.partial' for name in in_use)}"
        )
