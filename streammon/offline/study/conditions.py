"""A recording's conditions: the markers that last."""

import bisect
from collections.abc import Iterator, Sequence
from itertools import accumulate

from streammon.core.markers import Marker
from streammon.core.spans import merged
from streammon.recordings.szcore import BACKGROUND, names_a_seizure

_ROUNDING_S = 1e-3

_Event = tuple[float, float, str]


class Conditions:
    def __init__(self, markers: Sequence[Marker], duration_s: float, task: str = "") -> None:
        """Events of one label that touch are one. What lies between nothing but seizures is background.

        Without events, all is of the `task`. As in MNE, labels that begin with "bad" mark what to leave out.
        """
        bad = [
            each
            for each in markers
            if each.label.lower().startswith(("bad_", "bad ")) or each.label.lower() == "bad"
        ]
        self._bad = merged((each.onset_s, each.onset_s + each.duration_s) for each in bad)
        markers = [each for each in markers if each.duration_s > 0 and each not in bad]
        spans, last = list[_Event](), dict[str, int]()
        for onset_s, length_s, label in sorted(markers or [Marker(0.0, duration_s, task)] * bool(task)):
            end_s = min(onset_s + length_s, duration_s)
            if label in last and onset_s <= (earlier := spans[last[label]])[1] + _ROUNDING_S:
                spans[last[label]] = earlier[0], max(earlier[1], end_s), label
            else:
                last[label] = len(spans)
                spans.append((onset_s, end_s, label))
        if spans and all(names_a_seizure(label) for label in last):
            starts_s = [0.0, *accumulate((end_s for _, end_s, _ in spans), max)]
            ends_s = [*(start_s for start_s, _, _ in spans), duration_s]
            spans += [(a, b, BACKGROUND) for a, b in zip(starts_s, ends_s, strict=True) if a < b]
        self._spans, self._duration_s = sorted(spans), duration_s
        self._starts_s = [start_s for start_s, _, _ in self._spans]
        self._reach_s = list(accumulate((end_s for _, end_s, _ in self._spans), max))

    def of(self, start_s: float, end_s: float) -> str:
        """The label of the shortest event that a window lies wholly within; empty if there is none."""
        if self._is_bad(start_s, end_s):
            return ""
        k, around = bisect.bisect_right(self._starts_s, start_s + _ROUNDING_S), []
        while (k := k - 1) >= 0 and self._reach_s[k] + _ROUNDING_S >= end_s:
            first_s, last_s, label = self._spans[k]
            around += [(last_s - first_s, label)] if last_s + _ROUNDING_S >= end_s else []
        return min(around)[1] if around else ""

    def counted(self, start_s: float, end_s: float) -> str | None:
        """As `of`, but None for a window that a summary leaves out. Without conditions, all others count."""
        return self.of(start_s, end_s) or (None if self._spans or self._is_bad(start_s, end_s) else "")

    def _is_bad(self, start_s: float, end_s: float) -> bool:
        k = bisect.bisect_left(self._bad, (end_s,))
        return k > 0 and self._bad[k - 1][1] > start_s

    def spread(self, window_s: float, most: int) -> list[float]:
        """The ends of up to `most` windows for each condition, spread evenly over it, and not overlapping."""
        fitting: dict[str, list[float]] = {}
        for start_s, end_s, label in self._spans or [(0.0, self._duration_s, "")]:
            own = (
                each for each in _tiled(start_s, end_s, window_s) if self.of(each - window_s, each) == label
            )
            fitting.setdefault(label, []).extend(own)
        return sorted(
            {
                ends_s[(2 * k + 1) * len(ends_s) // (2 * most)]
                for ends_s in fitting.values()
                if ends_s
                for k in range(most)
            }
        )


def _tiled(start_s: float, end_s: float, window_s: float) -> Iterator[float]:
    count, spare_s = divmod(end_s - start_s, window_s)
    return (start_s + spare_s / 2 + (k + 1) * window_s for k in range(int(count)))
