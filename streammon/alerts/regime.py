"""A regime is a kind of dynamics that a stream has shown, and a segment is one unbroken stay in it."""

from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from streammon.alerts.alert import Evidence

LONGEST_REGIME_NAME = 60


class Segment(NamedTuple):
    """It lasts until the next one starts."""

    start_s: float
    regime: int
    decided_s: float  # when its start became known


class SegmentRow(msgspec.Struct, frozen=True):
    start_s: float
    end_s: float
    regime: int
    decided_s: float


class Regime(msgspec.Struct, frozen=True, kw_only=True):
    regime: int
    name: str = ""  # a person's
    description: str = ""
    evidence: tuple[Evidence, ...] = ()  # the measures that set it apart from the commonest other regime
    nature: dict[str, str] = {}  # by channel, the verdict of the surrogate tests, once it is settled


def segment_rows(segments: Sequence[Segment], end_s: float) -> list[SegmentRow]:
    ends_s = [*(each.start_s for each in segments[1:]), end_s]
    return [
        SegmentRow(each.start_s, round(max(own_end_s, each.start_s), 3), each.regime, each.decided_s)
        for each, own_end_s in zip(segments, ends_s, strict=False)
    ]
