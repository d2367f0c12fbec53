"""The reference annotations of a WFDB record."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from streammon.arrays import Floats
from streammon.errors import InputError

_BEATS = frozenset("NLRBAaJSVrFejnE/fQ?")
_VENTRICULAR_RHYTHMS = ("(VT", "(VF", "(IVR")
Span = tuple[float, float]


class HeartLabels(NamedTuple):
    beats_s: Floats
    episodes: list[Span]  # of flutter or fibrillation, in which beats are not labelled
    ventricular: list[Span]  # those, and the other ventricular rhythms


def read_heart_labels(header: Path, rate: float) -> HeartLabels:
    import wfdb  # slow to load

    # wfdb reads any bytes as annotations, but a whole file ends with a word of zeros.
    if not header.with_suffix(".atr").read_bytes().endswith(b"\0\0"):
        raise InputError(f"{header.with_suffix('.atr')} is cut short, or is no annotation file")
    try:
        labels = wfdb.rdann(str(header.resolve().with_suffix("")), "atr")
    except Exception as error:  # wfdb raises whatever a damaged file leads it to
        raise InputError(f"cannot read {header.with_suffix('.atr')}: {error}") from None
    marks = list(zip((labels.sample / rate).tolist(), labels.symbol, labels.aux_note, strict=True))
    episodes = _spans([(time_s, symbol == "[") for time_s, symbol, _ in marks if symbol in ("[", "]")])
    rhythms = [
        (time_s, note.startswith(_VENTRICULAR_RHYTHMS)) for time_s, symbol, note in marks if symbol == "+"
    ]
    beats_s = np.array([time_s for time_s, symbol, _ in marks if symbol in _BEATS])
    return HeartLabels(beats_s, episodes, episodes + _spans(rhythms))


def _spans(switches: list[tuple[float, bool]]) -> list[Span]:
    spans: list[Span] = []
    for time_s, on in switches:
        is_open = bool(spans) and spans[-1][1] == math.inf
        if on and not is_open:
            spans.append((time_s, math.inf))
        elif is_open and not on:
            spans[-1] = spans[-1][0], time_s
    return spans
