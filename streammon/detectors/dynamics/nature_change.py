"""A channel's verdict in one regime, and the `nature_change` alert when it gives way to another.

Tests at the 5% level reject all day long by chance. So a result counts only if it is far to
one side or the other, and a verdict changes only when several in a row agree.
"""

import statistics
from collections.abc import Sequence
from typing import NamedTuple

from msgspec.structs import replace

from streammon.alerts.alert import Alert, Evidence
from streammon.alerts.slot import AlertSlot, Moment, ended
from streammon.alerts.wording import channel_list, evidence_of
from streammon.core.saved_state import Schema
from streammon.detectors.dynamics.surrogate_results import SurrogateResult

# In standard deviations of the surrogates. Between the two, a result says nothing.
_CLEARLY_LINEAR, _CLEARLY_NONLINEAR = 2.5, 5.0
_TO_ESTABLISH = 3
_FIRST_TRIES = 10
_WORDS = {"dvv": "DVV", "smoothness": "smoothness", "band_phase": "band-phase", "slope": "slope"}


class VerdictChange(NamedTuple):
    before: str
    after: str
    last_before: SurrogateResult
    since: list[SurrogateResult]


OpenChanges = dict[tuple[str, str], tuple[Alert, VerdictChange]]  # by the verdicts before and after


class StandingVerdict:
    STATE = Schema(
        verdict=("verdict", str),
        support=("_support", SurrogateResult | None),
        challenger=("_challenger", str),
        streak=("_streak", list[SurrogateResult]),
        counted=("_counted", int),
        counted_to_s=("_counted_to_s", float),
    )

    def __init__(self) -> None:
        self.verdict = ""  # linear, nonlinear or deterministic, once established
        self._support: SurrogateResult | None = None  # the latest that agreed
        self._challenger = ""
        self._streak: list[SurrogateResult] = []
        self._counted = 0
        self._counted_to_s = -1.0

    def wants_another(self, start_s: float) -> bool:
        """Would a window that starts then settle a doubt?"""
        in_doubt = bool(self._streak) or (not self.verdict and self._counted < _FIRST_TRIES)
        return in_doubt and start_s >= self._counted_to_s

    def observe(
        self, result: SurrogateResult, persistence: int, last: "StandingVerdict"
    ) -> VerdictChange | None:
        """`last` is the channel's verdict until now, which is this one unless the regime is a new one."""
        # Windows that share samples are not independent witnesses.
        if not result.findings or result.start_s < self._counted_to_s:
            return None
        self._counted, self._counted_to_s = self._counted + 1, result.time_s
        vote = self._vote(result)
        if vote != self._challenger:
            self._challenger, self._streak = vote, []
        if vote and vote == self.verdict:
            self._support = result
        elif vote:
            self._streak.append(result)
        support = last._support if last.verdict != vote else None
        if len(self._streak) < (persistence if support else _TO_ESTABLISH):
            return None
        change = VerdictChange(last.verdict, vote, support, self._streak) if support else None
        self.verdict, self._support, self._streak = vote, result, []
        return change

    def _vote(self, result: SurrogateResult) -> str:
        smoothness = finding.verdict if (finding := result.findings.get("smoothness")) else ""
        if smoothness == "deterministic":
            return smoothness
        if smoothness == "inconclusive" and self.verdict == "deterministic":
            return ""
        largest = max(f.deviation for test, f in result.findings.items() if test != "smoothness")
        return "nonlinear" if largest >= _CLEARLY_NONLINEAR else "linear" if largest < _CLEARLY_LINEAR else ""


class NatureAlerts:
    """Channels are tested in turns, so those that change alike within `gather_s` share one alert."""

    def __init__(self, stream: str, gather_s: float) -> None:
        self._stream = stream
        self._gather_s = gather_s
        self.open: OpenChanges = {}

    def report(self, change: VerdictChange, clock_origin: float | None) -> Alert:
        latest, key = change.since[-1], (change.before, change.after)
        if key not in self.open:
            before, first = change.last_before, change.since[0]
            onset_s = (before.start_s + first.time_s) / 2 if before.regime == first.regime else first.start_s
            slot, now = AlertSlot(self._stream, "nature_change", "low"), Moment(latest.time_s, clock_origin)
            self.open[key] = slot.open(now, onset_s, (), "", _evidence(change)), change
        alert, earliest = self.open[key]
        channels = tuple(dict.fromkeys((*alert.channels, latest.channel)))
        alert = replace(alert, channels=channels, summary=_summary(earliest, channels, alert.evidence[0]))
        self.open[key] = alert, earliest
        return alert

    def end_due(self, time_s: float) -> list[Alert]:
        return self._end([key for key in self.open if time_s >= self._due_s(key)], time_s)

    def end_all(self, time_s: float) -> list[Alert]:
        return self._end(list(self.open), time_s)

    def _due_s(self, key: tuple[str, str]) -> float:
        return self.open[key][1].since[-1].time_s + self._gather_s

    def _end(self, keys: list[tuple[str, str]], time_s: float) -> list[Alert]:
        ends_s = [min(time_s, self._due_s(key)) for key in keys]
        return [ended(self.open.pop(key)[0], end_s, "") for key, end_s in zip(keys, ends_s, strict=True)]


def _evidence(change: VerdictChange) -> tuple[Evidence, ...]:
    """Every test, the one that moved most first."""
    before = change.last_before
    evidence = [
        evidence_of(
            test,
            before.channel,
            statistics.median(e.findings[test].statistic for e in change.since),
            finding.statistic,
            statistics.median(e.findings[test].deviation for e in change.since),
        )
        for test, finding in before.findings.items()
    ]
    by_smoothness = "deterministic" in (change.before, change.after)

    def weight(item: Evidence) -> tuple[bool, float]:
        decided = (item.measure == "smoothness") == by_smoothness
        return decided, abs(item.deviation - before.findings[item.measure].deviation)

    return tuple(sorted(evidence, key=weight, reverse=True))


def _summary(change: VerdictChange, channels: Sequence[str], strongest: Evidence) -> str:
    before, first = change.last_before, change.since[0]
    was, when = (
        before.findings[strongest.measure].deviation,
        f"between {before.start_s:.0f} and {first.time_s:.0f} s",
    )
    if before.regime != first.regime:
        when = f"from regime {before.regime} to regime {first.regime}"
    return (
        f"The signal changed from {change.before} to {change.after} on {channel_list(channels)} {when}: "
        f"in {len(change.since)} tests in a row, the {_WORDS[strongest.measure]} test's distance from "
        f"linear surrogates was about {strongest.deviation:.1f} standard deviations, "
        f"against {was:.1f} before."
    )
