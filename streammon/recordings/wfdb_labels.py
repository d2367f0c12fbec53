"""What is known of a WFDB record: its annotations, or its verdict in a PhysioNet Challenge."""

import csv
import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from streammon.core.arrays import Floats
from streammon.core.errors import InputError
from streammon.core.spans import Span, merged
from streammon.core.text_files import ENCODINGS_OF_TABLES, read_text

_BEATS = frozenset("NLRBAaJSVrFejnE/fQ?")
VENTRICULAR_BEATS, PACED_BEATS, UNSURE_BEATS = "VEr", "/", "FfQ?"
FIBRILLATION = ("VF", "VFIB", "VFL")
_CHALLENGE_ALARMS = (
    "Asystole",
    "Bradycardia",
    "Tachycardia",
    "Ventricular_Tachycardia",
    "Ventricular_Flutter_Fib",
)
_CHALLENGE_ALARM_S = 300.0
_STRIP_CLASSES = ("N", "A", "O", "~")


class JudgedAlarm(NamedTuple):
    """A bedside monitor's alarm, as experts judged it for the Challenge 2015."""

    kind: str
    is_true: bool

    def time_s(self, duration_s: float) -> float:
        return min(_CHALLENGE_ALARM_S, duration_s)


class HeartLabels(NamedTuple):
    beats_s: Floats = np.empty(0)
    symbols: str = ""  # one for each beat
    rhythms: Sequence[tuple[float, float, str]] = ()  # start, end and name; they may overlap
    alarm: JudgedAlarm | None = None
    strip: str = ""  # its class in the Challenge 2017

    def spans(self, *names: str) -> list[Span]:
        """Those of any of these rhythms, merged where they touch."""
        return merged(each[:2] for each in self.rhythms if each[2] in names)

    @property
    def episodes(self) -> list[Span]:
        """Of flutter or fibrillation, in which beats are not labelled."""
        return self.spans(*FIBRILLATION)

    @property
    def has_beat_types(self) -> bool:
        """Some databases call every beat N, even in a ventricular rhythm."""
        return len(set(self.symbols)) > 1


def has_heart_labels(header: Path) -> bool:
    return header.with_suffix(".atr").is_file() or bool(_judged_alarm(header) or _strip_class(header))


def read_heart_labels(header: Path) -> HeartLabels:
    if not header.with_suffix(".atr").is_file():
        return HeartLabels(alarm=_judged_alarm(header), strip=_strip_class(header))
    import wfdb  # slow to load

    # wfdb reads any bytes as annotations, but a whole file ends with a word of zeros.
    if not header.with_suffix(".atr").read_bytes().endswith(b"\0\0"):
        raise InputError(f"{header.with_suffix('.atr')} is cut short, or is no annotation file")
    try:
        labels = wfdb.rdann(str(header.resolve().with_suffix("")), "atr")
        # The file's own time resolution if it states one, else the header's frame rate.
        times_s = (labels.sample / labels.fs).tolist()
    except Exception as error:  # wfdb raises whatever a damaged file leads it to
        raise InputError(f"cannot read {header.with_suffix('.atr')}: {error}") from None
    marks = list(zip(times_s, labels.symbol, labels.aux_note, strict=True))
    named = _stretches((time_s, note[1:].strip("\0 ")) for time_s, _, note in marks if note.startswith("("))
    bracketed = _stretches((time_s, "VF" * (mark == "[")) for time_s, mark, _ in marks if mark in ("[", "]"))
    if bracketed:  # they are exact, while the rhythm after them may have no label
        named = [each for each in named if each[2] not in FIBRILLATION]
    beats = [(time_s, symbol) for time_s, symbol, _ in marks if symbol in _BEATS]
    return HeartLabels(
        np.array([each[0] for each in beats]), "".join(each[1] for each in beats), named + bracketed
    )


def _stretches(changes: Iterable[tuple[float, str]]) -> list[tuple[float, float, str]]:
    starts = list(changes)
    ends_s = [time_s for time_s, _ in starts[1:]] + [math.inf]
    return [(start_s, end_s, name) for (start_s, name), end_s in zip(starts, ends_s, strict=False) if name]


def _judged_alarm(header: Path) -> JudgedAlarm | None:
    lines = header.read_text(encoding="latin-1").splitlines()
    comments = {line.strip("# \t") for line in lines if line.startswith("#")}
    kind = next((kind for kind in _CHALLENGE_ALARMS if kind in comments), None)
    return (
        JudgedAlarm(kind, "True alarm" in comments)
        if kind and {"True alarm", "False alarm"} & comments
        else None
    )


def _strip_class(header: Path) -> str:
    for folder in header.absolute().parents[:2]:
        if (table := folder / "REFERENCE.csv").is_file():
            return _strip_classes(table, table.stat().st_mtime_ns).get(header.stem, "")
    return ""


@lru_cache(maxsize=4)
def _strip_classes(table: Path, _changed: int) -> dict[str, str]:
    classes = {}
    for number, line in enumerate(read_text(table, ENCODINGS_OF_TABLES).splitlines(), start=1):
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=";" if ";" in line else ","), [])]
        if len(cells) > 1 and cells[1] in _STRIP_CLASSES:
            classes[Path(cells[0]).name] = cells[1]
        elif number > 1 and any(cells):
            raise InputError(f"{table}, line {number}: expected a record and N, A, O or ~, not {line!r:.60}")
    return classes
