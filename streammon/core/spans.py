"""Spans of time."""

from collections.abc import Iterable

Span = tuple[float, float]


def merged(spans: Iterable[Span]) -> list[Span]:
    """In order, and joined where they touch."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined


def without(span: Span, holes: Iterable[Span]) -> list[Span]:
    (start, end), left = span, []
    for hole_start, hole_end in (*merged(holes), (end, end)):
        if min(hole_start, end) > start:
            left.append((start, min(hole_start, end)))
        start = max(start, hole_end)
    return left
