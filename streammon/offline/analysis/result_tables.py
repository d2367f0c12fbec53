"""The tables of an analysis. They wait in a temporary file, so memory does not grow with their length."""

import csv
import io
import math
import pickle
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TextIO

import numpy as np

from streammon.alerts.alert import Alert
from streammon.alerts.regime import Regime
from streammon.core.arrays import Floats
from streammon.core.text import spreadsheet_text
from streammon.detectors.dynamics.surrogate_results import TESTS, Finding, SurrogateResult
from streammon.detectors.signals.alarm import Heartbeat
from streammon.detectors.signals.artefacts import artefact_names
from streammon.detectors.signals.faults import FAULTS
from streammon.pipeline.custom_measures import Miss
from streammon.pipeline.results import CURVE_COLUMNS, Measurement

_IN_MEMORY_BYTES = 4 * 2**20
_TEXT_COLUMNS = ("channel", "fault", "artefacts", "test", "verdict", "type")
_NOTHING = np.empty(0)

Row = list[Any]


class BlockResults(NamedTuple):
    """What some rows of signal gave."""

    measurements: list[Measurement]
    beats: list[Heartbeat]
    tests: list[SurrogateResult]
    alerts: list[Alert]
    custom_misses: list[Miss]
    regimes: Sequence[Regime] = ()  # as they were described anew
    natures: Sequence[tuple[int, str, str]] = ()  # a regime, a channel and its verdict there
    own_measurements: list[Measurement] | None = None  # if the researcher has chosen the windows

    @property
    def published(self) -> list[Measurement]:
        if self.own_measurements is None:
            return self.measurements
        own = [each._replace(rr=None) for each in self.own_measurements]
        return sorted(
            [*own, *(each.rr for each in self.measurements if each.rr)], key=lambda each: each.time_s
        )


class Tables:
    def __init__(self, columns: tuple[str, ...]) -> None:
        self.headers = {
            "measures": ["time_s", "channel", *columns, "fault", "artefacts", *CURVE_COLUMNS],
            "surrogate_tests": ["time_s", "channel", "test", *Finding._fields, "start_s", "fault", "regime"],
            "beats": list(Heartbeat._fields),
        }
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 - it lives as long as this
        self._places: list[int] = []
        weakref.finalize(self, self._file.close)

    def add(self, block: BlockResults) -> None:
        measurements = [each._replace(usual=_NOTHING, spectra=_NOTHING) for each in block.published]
        self._places.append(self._file.seek(0, 2))
        pickle.dump(BlockResults(measurements, block.beats, block.tests, [], []), self._file)

    def frame(self, table: str) -> Any:
        import pandas as pd

        header = self.headers[table]
        frame = pd.DataFrame.from_records(self._rows(table), columns=header)
        return frame.astype({name: str if name in _TEXT_COLUMNS else float for name in header})

    def write_csv(self, table: str, file: TextIO) -> None:
        header, writer = self.headers[table], csv.writer(file)
        formats = [
            spreadsheet_text if name in _TEXT_COLUMNS else _time if name in ("time_s", "start_s") else _number
            for name in header
        ]
        writer.writerow(header)
        if table == "measures":
            file.writelines(_measure_lines(each) for block in self.blocks() for each in block.measurements)
            return
        writer.writerows(
            [form(cell) for form, cell in zip(formats, row, strict=True)] for row in self._rows(table)
        )

    def blocks(self) -> Iterator[BlockResults]:
        for place in self._places:
            self._file.seek(place)
            yield pickle.load(self._file)

    def _rows(self, table: str) -> Iterator[Row]:
        for block in self.blocks():
            if table == "beats":
                yield from map(list, sorted(block.beats))
            else:
                yield from (
                    _measure_rows(block.measurements) if table == "measures" else _test_rows(block.tests)
                )


def _measure_rows(measurements: Iterable[Measurement]) -> Iterator[Row]:
    for each in measurements:
        main = len(each.columns)
        for channel, row, fault, artefacts in _by_channel(each, each.values.tolist()):
            yield [each.time_s, channel, *row[:main], fault, artefacts, *row[main:]]
        yield from _measure_rows([each.rr] if each.rr else [])


def _test_rows(results: Iterable[SurrogateResult]) -> Iterator[Row]:
    for channel, start_s, time_s, findings, fault, regime in results:
        for test in findings or TESTS:
            yield [
                time_s,
                channel,
                test,
                *(findings.get(test) or (math.nan, math.nan, math.nan, "")),
                start_s,
                fault,
                regime or math.nan,
            ]


def _measure_lines(each: Measurement) -> str:
    """As the CSV writer would have them, but several times sooner."""
    halves = np.hsplit(each.values, [len(each.columns)])
    cells = list(zip(*map(_number_cells, halves), strict=True))
    lines = [
        f"{each.time_s:.12g},{_cell(channel)},{main},{fault},{artefacts},{curve}\r\n"
        for channel, (main, curve), fault, artefacts in _by_channel(each, cells)
    ]
    return "".join(lines) + (_measure_lines(each.rr) if each.rr else "")


def _by_channel(each: Measurement, rows: list[Any]) -> Iterator[tuple[str, Any, str, str]]:
    faults = [FAULTS[fault] for fault in each.faults.tolist()]
    artefacts = [" ".join(artefact_names(flags)) for flags in each.artefacts.tolist()]
    return zip(each.channels, rows, faults, artefacts, strict=True)


def _number_cells(values: Floats) -> list[str]:
    """Each row's, with commas between."""
    known = ~np.isnan(values)
    return (_template(known.tobytes(), values.shape[1]) % tuple(values[known].tolist())).split("\n")


@lru_cache(maxsize=16)
def _template(known: bytes, width: int) -> str:
    cells = ["%.7g" * each for each in known]
    return "\n".join(",".join(cells[first : first + width]) for first in range(0, len(cells), width))


@lru_cache(maxsize=2048)
def _cell(text: str) -> str:
    csv.writer(line := io.StringIO()).writerow([spreadsheet_text(text)])
    return line.getvalue().removesuffix("\r\n")


def _time(value: Any) -> str:
    return f"{value:.12g}"


def _number(value: Any) -> str:
    return "" if math.isnan(value) else f"{value:.7g}"
