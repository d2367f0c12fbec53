"""A stream's regimes: one for each combination of its followers' own, numbered as they first appear."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streammon.alerts.alert import Evidence
from streammon.alerts.regime import Regime, Segment
from streammon.alerts.wording import evidence_of
from streammon.core.saved_state import Schema, load, save
from streammon.detectors.dynamics.compared_measures import HEART_RATE, Comparison
from streammon.detectors.regimes.follower import Follower, Sight
from streammon.detectors.regimes.tally import Tally
from streammon.measures.segmentation.change import Change

_MOST_KNOWN = 256
# A regime is described anew at these ages of a segment, in steps, and then at every multiple of the last.
_DESCRIBED_AT = (15, 30, 60, 120, 300)
_WORTH_MENTIONING, _MOST_EVIDENCE = 1.0, 4


class Known(NamedTuple):
    labels: tuple[int, ...]  # one for each follower
    steps: int  # spent in it before the present segment


class RegimeTracker:
    STATE = Schema(
        followers="followers",
        segment=("segment", Segment),
        highest="highest",
        known=("_known", dict[int, Known]),
        steps="steps",
        has_begun="has_begun",
        changed=("changed", list[str]),
        tally="_tally",
    )

    def __init__(
        self,
        followers: Sequence[Follower],
        names: Sequence[str],
        comparison: Comparison,
        window_s: float,
        step_s: float,
        first: Segment,
    ) -> None:
        self.followers, self.segment, self.highest = list(followers), first, first.regime
        self.has_begun = False
        self.steps = 0  # of the present segment, with usable signal
        self.changed: list[str] = []  # the channels on which it began
        self._names, self._step_s = names, step_s
        self._measures = Comparison(comparison.custom, HEART_RATE)
        self._known = {first.regime: Known((0,) * len(followers), 0)}  # the longest unseen first
        self._tally = Tally(first.regime, window_s, step_s)

    @property
    def is_ready(self) -> bool:
        return any(follower.is_ready for follower in self.followers)

    @property
    def rarity(self) -> float:
        """The share of the time so far that was spent in other regimes."""
        total = sum(each.steps for each in self._known.values())
        return (total - self._known[self.segment.regime].steps) / max(total + self.steps, 1)

    def follow(self, seen: Sight, is_usable: bool) -> list[Regime]:
        """Return the regimes that are described anew."""
        self.has_begun, self.steps = True, self.steps + is_usable
        values = np.column_stack([seen.values[name] for name in self._measures.names])
        self._tally.add(seen.time_s, self._measures.to_scale(values))
        labels, changes = list(self._known[self.segment.regime].labels), list[Change]()
        for k, follower in enumerate(self.followers):
            for change in follower.follow(seen)[-1:]:
                labels[k] = change.label
                changes.append(change)
        if tuple(labels) != self._known[self.segment.regime].labels:
            self._begin_segment(tuple(labels), changes, seen.time_s)
        elif not is_usable or (self.steps not in _DESCRIBED_AT and self.steps % _DESCRIBED_AT[-1]):
            return []
        others = {
            number: known.steps for number, known in self._known.items() if number != self.segment.regime
        }
        evidence = self.evidence(max(others, key=others.__getitem__)) if others else ()
        return [Regime(regime=self.segment.regime, description=self.describe(), evidence=evidence)]

    def interrupt(self) -> None:
        self._tally.settle()
        for follower in self.followers:
            follower.interrupt()

    def take_over(self, other: "RegimeTracker") -> None:
        """From the same channels before a long break, after which the clock may start again."""
        first, highest = self.segment, self.highest
        if other.has_begun:
            load(self, save(other))
            self.segment = first._replace(regime=self.segment.regime)
            self.highest = max(self.highest, highest - 1)
            self.interrupt()

    def describe(self) -> str:
        return "; ".join(filter(None, (follower.describe() for follower in self.followers)))

    def steps_before(self) -> tuple[int, int]:
        """Before this segment: in the rarest aspect of the present regime, and in all."""
        labels, known = self._known[self.segment.regime].labels, self._known.values()
        alike = [sum(each.steps for each in known if each.labels[k] == own) for k, own in enumerate(labels)]
        return min(alike), sum(each.steps for each in known)

    def evidence(self, other: int) -> tuple[Evidence, ...]:
        """The measures that set the present regime apart from another, each where it differs most."""
        if (present := self._tally.averages()) is None or (usual := self._tally.averages(other)) is None:
            return ()
        measures, (_, centres, spreads) = self._measures, usual
        least = np.maximum(measures.least_spreads, measures.least_shares * np.abs(centres))
        deviations = (present.means - centres) / np.maximum(spreads, least)
        sizes = np.nan_to_num(np.abs(deviations), nan=-1)
        values, baselines = measures.from_scale(present.means), measures.from_scale(centres)
        order = np.argsort(-sizes.max(axis=0), kind="stable")[:_MOST_EVIDENCE]
        return tuple(
            evidence_of(measures.names[k], self._names[c], values[c, k], baselines[c, k], deviations[c, k])
            for place, (k, c) in enumerate(zip(order, sizes.argmax(axis=0)[order], strict=True))
            if sizes[c, k] >= (_WORTH_MENTIONING if place else 0)
        )

    def _begin_segment(self, labels: tuple[int, ...], changes: list[Change], time_s: float) -> None:
        left, start_s = self.segment, min(change.position for change in changes)
        # A follower may date its change before another's that is published already, or before a long break.
        if not left.start_s + self._step_s / 4 < start_s <= time_s:
            start_s = min(left.decided_s + self._step_s, time_s)
        since = min(round((time_s - start_s) / self._step_s), self.steps)
        known = self._known.pop(left.regime)
        self._known[left.regime] = known._replace(steps=known.steps + self.steps - since)
        number = next((number for number, each in self._known.items() if each.labels == labels), None)
        if number is None:
            number = self.highest = self.highest + 1
            self._known[number] = Known(labels, 0)
            if len(self._known) > _MOST_KNOWN:
                del self._known[next(iter(self._known))]
        self.segment, self.steps = Segment(round(start_s, 3), number, time_s), since
        self.changed = list(dict.fromkeys(self._names[k] for change in changes for k in change.channels))
        self._tally.change(start_s, number)
