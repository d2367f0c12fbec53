"""A recording's labelled states, such as sleep stages or heart rhythms."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

# A shorter time between two labels is rounding, and no state of its own.
_SHORTEST_UNLABELLED_S = 1.0


class State(NamedTuple):
    start_s: float
    end_s: float
    name: str


def in_succession(labels: Iterable[tuple[float, float, str]], duration_s: float) -> list[State]:
    """From start to end. Of labels that overlap, the later one holds; unlabelled time has the name ""."""
    spans = sorted(each for each in labels if each[0] < min(each[1], duration_s))
    edges_s = sorted({0.0, duration_s, *(min(edge_s, duration_s) for each in spans for edge_s in each[:2])})
    states, waiting, begun = list[State](), spans[::-1], list[tuple[float, float, str]]()
    for start_s, end_s in pairwise(edges_s):
        while waiting and waiting[-1][0] <= start_s:
            begun.append(waiting.pop())
        while begun and begun[-1][1] <= start_s:
            begun.pop()
        name = begun[-1][2] if begun else ""
        if not name and end_s - start_s < _SHORTEST_UNLABELLED_S and len(edges_s) > 2:
            name = states[-1].name if states else spans[0][2]
        if states and states[-1].name == name:
            start_s = states.pop().start_s
        states.append(State(start_s, end_s, name))
    return states
