"""A channel's standing verdict, and the `nature_change` alert when it gives way to another.

Tests at the 5% level reject all day long by chance. So an examination counts only if it is far to
one side or the other, and a verdict changes only when several in a row agree.
"""

import statistics
from collections.abc import Sequence
from typing import NamedTuple

from msgspec.structs import replace

from streammon.alerts.alert import Alert, Evidence, alert_id, rfc3339
from streammon.alerts.phrases import channel_list, rounded
from streammon.detection.findings import TESTS, Examination

# In standard deviations of the surrogates. Between the two, an examination says nothing.
_CLEARLY_LINEAR, _CLEARLY_NONLINEAR = 2.5, 5.0
_TO_ESTABLISH = 3
_FIRST_TRIES = 10
_WORDS = {"dvv": "DVV", "smoothness": "smoothness", "band_phase": "band-phase", "slope": "slope"}


class Change(NamedTuple):
    before: str
    after: str
    last_before: Examination
    since: Sequence[Examination]


class NatureWatch:
    def __init__(self, persistence: int) -> None:
        self.verdict = ""  # linear, nonlinear or deterministic, once established
        self._persistence = persistence
        self._support: Examination | None = None  # the latest that agreed
        self._challenger = ""
        self._streak: list[Examination] = []
        self._counted = 0
        self._counted_to_s = -1.0

    def wants_another(self, start_s: float) -> bool:
        """Would a window that starts then settle a doubt?"""
        in_doubt = bool(self._streak) or (not self.verdict and self._counted < _FIRST_TRIES)
        return in_doubt and start_s >= self._counted_to_s

    def observe(self, examination: Examination) -> Change | None:
        # Windows that share samples are not independent witnesses.
        if not examination.findings or examination.start_s < self._counted_to_s:
            return None
        self._counted, self._counted_to_s = self._counted + 1, examination.time_s
        vote = self._vote(examination)
        if vote != self._challenger:
            self._challenger, self._streak = vote, []
        if vote and vote == self.verdict:
            self._support = examination
        elif vote:
            self._streak.append(examination)
        if len(self._streak) < (self._persistence if self.verdict else _TO_ESTABLISH):
            return None
        change = Change(self.verdict, vote, self._support, self._streak) if self._support else None
        self.verdict, self._support, self._streak = vote, examination, []
        return change

    def _vote(self, examination: Examination) -> str:
        smoothness = examination.findings["smoothness"].verdict
        if smoothness == "deterministic":
            return smoothness
        if smoothness == "inconclusive" and self.verdict == "deterministic":
            return ""
        largest = max(f.deviation for test, f in examination.findings.items() if test != "smoothness")
        return "nonlinear" if largest >= _CLEARLY_NONLINEAR else "linear" if largest < _CLEARLY_LINEAR else ""


class NatureAlerts:
    """Channels are tested in turns, so those that change alike within `gather_s` share one alert."""

    def __init__(self, stream: str, gather_s: float) -> None:
        self._stream = stream
        self._gather_s = gather_s
        self._open: dict[tuple[str, str], tuple[Alert, Change]] = {}

    def report(self, change: Change, clock_origin: float | None) -> Alert:
        key, latest = (change.before, change.after), change.since[-1]
        alert, first = self._open.get(key) or (self._raise(change, clock_origin), change)
        channels = tuple(dict.fromkeys((*alert.channels, latest.channel)))
        alert = replace(alert, channels=channels, summary=_summary(first, channels, alert.evidence[0]))
        self._open[key] = alert, first
        return alert

    def end_due(self, time_s: float) -> list[Alert]:
        due = [key for key, (alert, _) in self._open.items() if time_s >= alert.raised_s + self._gather_s]
        return [self._end(key, time_s) for key in due]

    def end_all(self, time_s: float) -> list[Alert]:
        return [self._end(key, time_s) for key in list(self._open)]

    def _end(self, key: tuple[str, str], time_s: float) -> Alert:
        alert, _ = self._open.pop(key)
        return replace(alert, ended_s=round(min(time_s, alert.raised_s + self._gather_s), 3))

    def _raise(self, change: Change, clock_origin: float | None) -> Alert:
        raised_s, evidence = change.since[-1].time_s, _evidence(change)
        onset_s = round((change.last_before.start_s + change.since[0].time_s) / 2, 1)
        return Alert(
            id=alert_id(self._stream, "nature_change", raised_s, repr(evidence).encode()),
            stream=self._stream,
            channels=(),
            kind="nature_change",
            priority="low",
            onset_s=onset_s,
            raised_s=round(raised_s, 3),
            time=None if clock_origin is None else rfc3339(clock_origin + onset_s),
            summary="",
            evidence=evidence,
        )


def _evidence(change: Change) -> tuple[Evidence, ...]:
    """Every test, the one that moved most first."""
    before = change.last_before
    evidence = [
        Evidence(
            test,
            before.channel,
            rounded(statistics.median(e.findings[test].statistic for e in change.since), 4),
            rounded(before.findings[test].statistic, 4),
            round(statistics.median(e.findings[test].deviation for e in change.since), 1),
        )
        for test in TESTS
    ]
    by_smoothness = "deterministic" in (change.before, change.after)

    def weight(item: Evidence) -> tuple[bool, float]:
        decided = (item.measure == "smoothness") == by_smoothness
        return decided, abs(item.deviation - before.findings[item.measure].deviation)

    return tuple(sorted(evidence, key=weight, reverse=True))


def _summary(change: Change, channels: Sequence[str], strongest: Evidence) -> str:
    was = change.last_before.findings[strongest.measure].deviation
    return (
        f"The signal changed from {change.before} to {change.after} on {channel_list(channels)} "
        f"between {change.last_before.start_s:.0f} and {change.since[0].time_s:.0f} s: "
        f"in {len(change.since)} tests in a row, the {_WORDS[strongest.measure]} test's distance from "
        f"linear surrogates was about {strongest.deviation:.1f} standard deviations, "
        f"against {was:.1f} before."
    )
