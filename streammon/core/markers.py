"""Markers: events that a person or a program has put on a signal's time axis."""

import re
from collections.abc import Iterable
from typing import Annotated, NamedTuple

import msgspec
import numpy as np

from streammon.core.arrays import Floats

LONGEST_LABEL = 256
_TRIGGER = re.compile(r"(status|trig(ger)?s?|markers?|events?|sti(m|mulus)?)[ _]?(\d*|channel|code)", re.I)
_BIOSEMI_CODES = 2**16  # the higher bits of its Status tell of the amplifier


class Marker(NamedTuple):
    onset_s: float
    duration_s: float
    label: str


class RowMarker(msgspec.Struct, frozen=True, omit_defaults=True):
    """As in a frame: `index` counts rows like the frame's own."""

    index: Annotated[int, msgspec.Meta(ge=0, le=2**53)]
    label: Annotated[str, msgspec.Meta(min_length=1, max_length=LONGEST_LABEL)]
    rows: Annotated[int, msgspec.Meta(ge=0, le=2**53)] = 0


def in_rows(markers: Iterable[Marker], rate: float) -> list[RowMarker]:
    """Without those before the first sample."""
    rows = (
        RowMarker(round(onset_s * rate), label[:LONGEST_LABEL], round(length_s * rate))
        for onset_s, length_s, label in markers
    )
    return [each for each in rows if each.index >= 0 and each.label]


def label_of(values: Iterable[str | float]) -> str:
    """Of one sample of an LSL marker stream."""
    return " ".join(each if isinstance(each, str) else f"{each:.10g}" for each in values)


def names_a_trigger(name: str) -> bool:
    return _TRIGGER.fullmatch(name.strip()) is not None


def trigger_codes(values: Floats, name: str) -> Floats:
    """Whole numbers; 0 where there is none."""
    codes: Floats = np.rint(np.nan_to_num(values))
    return codes % _BIOSEMI_CODES if name == "Status" else codes
