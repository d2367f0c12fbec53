"""What has been learnt of one patient. It lasts for a stay, and can be saved for their next one."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

from streammon.core.errors import InputError

FORMAT_VERSION = 1
MOST_OF_A_KIND = 50
SEIZURE: Literal["seizure"] = "seizure"
FALSE_ALARM: Literal["false alarm"] = "false alarm"
_Text = Annotated[str, Meta(max_length=200)]


class Lesson(Struct, frozen=True, kw_only=True):
    """What a confirmed seizure, or a false seizure alarm, looked like."""

    id: Annotated[str, Meta(pattern=r"^[\w-]{1,64}$")]  # the alert's or the mark's
    kind: Literal["seizure", "false alarm"]
    time: _Text | None = None  # of the onset
    imported: bool = False
    # In its stay's seconds: the onset, the end of the signal that it needs, and of what had come.
    onset_s: float
    until_s: float
    read_until_s: float = 0.0
    score: float = 0.0  # a false alarm's `seizure_score`
    channels: tuple[tuple[_Text, _Text], ...] = ()  # names and units
    features: bytes = b""  # seconds by channels by features, in half precision; empty without signal


class PrecursorRule(Struct, frozen=True, kw_only=True):
    """It warns when a measure's mean over `minutes` has moved by `change` from that of the time before."""

    measure: _Text
    channel: _Text | None  # None for the mean of all
    minutes: Literal[5, 10, 20, 40]
    direction: Literal["rises", "falls"]
    change: float


class Learnt(Struct, frozen=True, kw_only=True):
    lessons: tuple[Lesson, ...] = ()
    precursor: PrecursorRule | None = None

    def adding(self, *lessons: Lesson) -> "Learnt":
        """Each replaces any of its id. Of each kind, the newest are kept."""
        every = list({each.id: each for each in (*self.lessons, *lessons)}.values())
        dropped = [
            each.id
            for kind in (SEIZURE, FALSE_ALARM)
            for each in [each for each in every if each.kind == kind][:-MOST_OF_A_KIND]
        ]
        return msgspec.structs.replace(self, lessons=tuple(each for each in every if each.id not in dropped))

    def without(self, key: str) -> "Learnt":
        """`key` is a lesson's id, or "precursor"."""
        return Learnt(
            lessons=tuple(each for each in self.lessons if each.id != key),
            precursor=None if key == "precursor" else self.precursor,
        )


class LearntFile(Learnt, frozen=True, kw_only=True):
    format: int


def as_file(learnt: Learnt) -> LearntFile:
    return LearntFile(format=FORMAT_VERSION, lessons=learnt.lessons, precursor=learnt.precursor)


def from_file(file: LearntFile) -> Learnt:
    if file.format != FORMAT_VERSION:
        raise InputError(
            f"the lessons are of format {file.format}, and this streammon reads {FORMAT_VERSION}"
        )
    return Learnt(lessons=file.lessons, precursor=file.precursor)
