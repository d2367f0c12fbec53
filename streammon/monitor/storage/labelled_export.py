"""A stay's signal and what people made of it, as a folder that `evaluate` and `train` read."""

import csv
import io
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import IO

import numpy as np

from streammon.alerts.alert import Alert
from streammon.alerts.arming import CLINICAL_KINDS
from streammon.alerts.stay import Stay
from streammon.core.channels import Layout
from streammon.core.spans import Span, merged, without
from streammon.core.text import spreadsheet_text
from streammon.monitor.storage import evidence_file
from streammon.monitor.storage.stay_reader import SignalRequest
from streammon.pipeline.display.signal_buffer import Excerpt
from streammon.recordings import szcore

MOST_VALUES = 2**25  # in one file
_LONGEST_S, _SHORTEST_S, _AROUND_S = 3600.0, 10.0, 10.0
_ROUNDING_S = 0.1  # of a stay's record of its watch
_RHYTHMS = {"ventricular_arrhythmia": "VT", "asystole": "ASYS", "atrial_fibrillation": "AFIB"}
_ABOUT = """Signal and labels from streammon, a research tool.

Events are the alarms that a person judged true, and those that a person marked. Signal is left out around
an alarm that nobody judged or of which someone was unsure, and around a mark without an end. So is signal
that no alarm watched, as during a standby, apart from an event in it. All else counts as free of events,
whether or not anyone has read it. events.csv lists every alarm and mark.
"""


class LabelledExport:
    def __init__(
        self,
        stay: Stay,
        alerts: Sequence[Alert],
        from_s: float,
        to_s: float,
        remarks: Mapping[str, Sequence[str]],
    ) -> None:
        """`alerts` are in the stay's seconds. `remarks` are people's notes, by the alert's id."""
        self._notes = {key: spreadsheet_text("; ".join(each)) for key, each in remarks.items()}
        self._stay, self._marks, self._period = stay, list(stay.marks), (from_s, to_s)
        self._alerts = [a for a in alerts if a.kind in (*CLINICAL_KINDS, *_RHYTHMS)]
        self._watch = {kind: list(spans) for kind, spans in stay.watch.items()}
        self._subject = f"sub-{re.sub('[^A-Za-z0-9]', '', stay.id)}"

    def hours(self) -> list[Span]:
        """What `write` needs a request for."""
        from_s, to_s = self._period
        return [
            (start_s, min(start_s + _LONGEST_S, to_s))
            for start_s in np.arange(from_s, to_s, _LONGEST_S).tolist()
        ]

    def write(self, file: IO[bytes], request: Callable[[float, float], SignalRequest]) -> int:
        """As a ZIP archive. Return the number of recordings."""
        count = 0
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("README.txt", _ABOUT)
            archive.writestr("events.csv", self._table())
            for kind, kinds, add in (
                ("eeg", ["seizure"], self._add_eeg),
                ("ecg", list(_RHYTHMS), self._add_ecg),
            ):
                for number, excerpt in enumerate(self._excerpts(kind, kinds, request), start=1):
                    add(archive, f"{kind}/{self._subject}_run-{number}", excerpt)
                    count += 1
        return count

    def _excerpts(
        self, kind: str, alarms: list[str], request: Callable[[float, float], SignalRequest]
    ) -> Iterator[Excerpt]:
        in_doubt = [
            (a.onset_s, a.ended_s or np.inf)
            for a in self._alerts
            if a.kind in alarms and a.verdict in (None, "unsure")
        ]
        in_doubt = [span for span in in_doubt if not self._is_marked(alarms, span)]
        in_doubt += [
            (m.onset_s, m.onset_s + 120) for m in self._marks if m.kind in alarms and m.ended_s is None
        ]
        known = [(start_s, end_s) for start_s, end_s, lapse in self._watch.get(kind, ()) if not lapse]
        known += [span for alarm in alarms for span in self._labelled(alarm)]
        left_out = [(a - _AROUND_S, b + _AROUND_S) for a, b in in_doubt]
        left_out += [(a, b) for a, b in without(self._period, known) if b - a > _ROUNDING_S]
        for hour in self.hours():
            for span in without(hour, left_out):
                for layout, (start_s, end_s) in _runs(request(*span), span):
                    if kind in layout.kinds and end_s - start_s >= _SHORTEST_S:
                        buffer = request(start_s, end_s).buffer(layout)
                        if buffer is not None:
                            buffer.clock_origin = self._stay.clock_origin
                            yield from filter(None, [buffer.excerpt(buffer.first, buffer.end)])

    def _is_marked(self, kinds: list[str], span: Span) -> bool:
        return any(
            m.kind in kinds and m.onset_s <= span[1] and (m.ended_s or -1) >= span[0] for m in self._marks
        )

    def _labelled(self, kind: str, in_summary: str = "") -> list[Span]:
        judged = [
            a for a in self._alerts if a.kind == kind and a.verdict == "true" and in_summary in a.summary
        ]
        spans = [(a.onset_s, a.ended_s or np.inf) for a in judged]
        spans += [
            (m.onset_s, m.ended_s) for m in self._marks if m.kind == kind and m.ended_s and not in_summary
        ]
        return merged(spans)

    def _events(self, kind: str, excerpt: Excerpt, in_summary: str = "") -> list[Span]:
        """In the excerpt's seconds."""
        spans = self._labelled(kind, in_summary)
        start_s, length_s = excerpt.start_s, len(excerpt.rows) / excerpt.layout.rate
        return [
            (a, b) for a, b in ((max(a - start_s, 0), min(b - start_s, length_s)) for a, b in spans) if a < b
        ]

    def _add_eeg(self, archive: zipfile.ZipFile, stem: str, excerpt: Excerpt) -> None:
        archive.writestr(
            f"{stem}_eeg.edf", evidence_file.encode(self._stay.stream, self._stay.id, excerpt, [])
        )
        seizures, table = [szcore.Seizure(*span) for span in self._events("seizure", excerpt)], io.StringIO()
        rows = szcore.event_rows(seizures, len(excerpt.rows) / excerpt.layout.rate, excerpt.start_time)
        csv.writer(table, delimiter="\t", lineterminator="\n").writerows([szcore.HEADER, *rows])
        archive.writestr(f"{stem}_events.tsv", table.getvalue())

    def _add_ecg(self, archive: zipfile.ZipFile, stem: str, excerpt: Excerpt) -> None:
        import wfdb  # slow to load

        layout, rhythms = excerpt.layout, np.full(len(excerpt.rows), "N", "U4")
        for kind, words, name in (
            *((kind, "", name) for kind, name in reversed(_RHYTHMS.items())),
            ("ventricular_arrhythmia", "fibrillation", "VF"),
        ):
            for start_s, end_s in self._events(kind, excerpt, words):
                rhythms[round(start_s * layout.rate) : round(end_s * layout.rate)] = name
        changes = np.flatnonzero(np.append(True, rhythms[1:] != rhythms[:-1]))
        samples = excerpt.samples().astype(np.float64)
        leads = [
            k for k, kind in enumerate(layout.kinds) if kind == "ecg" and np.isfinite(samples[:, k]).any()
        ]
        if not leads:
            return
        units = [re.sub(r"\W", "", layout.units[k], flags=re.A) or "NU" for k in leads]
        with tempfile.TemporaryDirectory() as folder:
            name = Path(stem).name
            wfdb.wrsamp(
                name,
                layout.rate,
                units,
                [f"ECG{k + 1}" for k in range(len(leads))],
                samples[:, leads],
                fmt=["16"] * len(leads),
                write_dir=folder,
            )
            wfdb.wrann(
                name,
                "atr",
                changes,
                ["+"] * len(changes),
                aux_note=[f"({each}" for each in rhythms[changes]],
                write_dir=folder,
            )
            for path in sorted(Path(folder).iterdir()):
                archive.write(path, f"{Path(stem).parent.name}/{path.name}")

    def _table(self) -> str:
        table, (from_s, to_s) = io.StringIO(), self._period
        rows = [
            (a.onset_s, a.ended_s, a.kind, "alarm", a.verdict or "", a.summary, self._notes.get(a.id, ""))
            for a in self._alerts
        ]
        rows += [
            (m.onset_s, m.ended_s, m.kind, "mark", "", spreadsheet_text(m.note), "") for m in self._marks
        ]
        csv.writer(table).writerows(
            [
                ("onset_s", "ended_s", "kind", "source", "verdict", "text", "notes"),
                *sorted(
                    (row for row in rows if row[0] <= to_s and (row[1] or to_s) >= from_s),
                    key=lambda row: row[0],
                ),
            ]
        )
        return table.getvalue()


def _runs(request: SignalRequest, span: Span) -> Iterator[tuple[Layout, Span]]:
    """The stretches with the same channels and no long gap, each small enough for one file."""
    for layout, parts in groupby(
        sorted(request.parts(), key=lambda part: part.start_s), lambda part: part.layout
    ):
        longest_s = MOST_VALUES / layout.rate / len(layout.names)
        for start_s, end_s in merged((part.start_s, part.end_s + _SHORTEST_S) for part in parts):
            start_s, end_s = max(start_s, span[0]), min(end_s - _SHORTEST_S, span[1])
            yield from (
                (layout, (at, min(at + longest_s, end_s)))
                for at in np.arange(start_s, end_s, longest_s).tolist()
            )
