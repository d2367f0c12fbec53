"""Joins the channels' overlapping episodes into one `transition` alert for the stream."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from streammon.alerts.alert import Alert, Evidence, alert_id, rfc3339
from streammon.alerts.phrases import channel_list, rounded
from streammon.detection.channel_watch import ChannelWatch, Episode
from streammon.detection.watched import WATCHED

_WORTH_MENTIONING = 2.0
_SPREAD_UPDATE_S = 10.0
_WORDS = {measure.name: measure.words for measure in WATCHED}


class TransitionDetector:
    def __init__(self, stream: str, watches: Sequence[ChannelWatch]) -> None:
        self._stream = stream
        self._watches = watches
        self._episodes: list[tuple[str, Episode]] = []
        self._alert: Alert | None = None
        self._reported_s = 0.0

    def update(self, time_s: float, clock_origin: float | None) -> Alert | None:
        """Return the alert if it was raised, has spread to more channels, or has ended."""
        for watch in self._watches:
            if watch.episode is not None and watch.episode.steps == 1:
                self._episodes.append((watch.name, watch.episode))
        if not self._episodes:
            return None
        if self._alert is None:
            self._alert = self._raise(time_s, clock_origin)
        elif all(episode.ended_s is not None for _, episode in self._episodes):
            last = max((episode for _, episode in self._episodes), key=lambda episode: episode.ended_s or 0)
            return self.end(last.ended_s or time_s, last.outcome)
        elif self._channels() != self._alert.channels and time_s >= self._reported_s + _SPREAD_UPDATE_S:
            self._alert = self._described(self._alert)
        else:
            return None
        self._reported_s = time_s
        return self._alert

    def end(self, time_s: float, outcome: str) -> Alert | None:
        if self._alert is None:
            return None
        ended_s = round(max(time_s, self._alert.raised_s), 3)
        alert = replace(self._described(self._alert, outcome), ended_s=ended_s)
        self._alert, self._episodes = None, []
        return alert

    def _raise(self, time_s: float, clock_origin: float | None) -> Alert:
        onset_s = round(min(episode.onset_s for _, episode in self._episodes), 1)
        evidence = self._evidence()
        alert = Alert(
            id=alert_id(self._stream, "transition", time_s, repr(evidence).encode()),
            stream=self._stream,
            channels=(),
            kind="transition",
            priority="low",
            onset_s=onset_s,
            raised_s=round(time_s, 3),
            time=None if clock_origin is None else rfc3339(clock_origin + onset_s),
            summary="",
            evidence=(),
        )
        return self._described(alert)

    def _described(self, alert: Alert, outcome: str = "") -> Alert:
        channels, evidence = self._channels(), self._evidence()
        moves = ", ".join(
            f"{_WORDS[item.measure]} {'rose' if item.deviation > 0 else 'fell'} "
            f"from {rounded(item.baseline, 3):g} to {rounded(item.value, 3):g}"
            for item in evidence[:3]
        )
        ending = f"; then {outcome}" if outcome else ""
        summary = (
            f"The dynamics changed at {alert.onset_s:.0f} s on {channel_list(channels)}: {moves}{ending}."
        )
        return replace(alert, channels=channels, evidence=evidence, summary=summary)

    def _channels(self) -> tuple[str, ...]:
        """In the order in which they joined."""
        return tuple(dict.fromkeys(name for name, _ in self._episodes))

    def _evidence(self) -> tuple[Evidence, ...]:
        """Each measure that moved, on the channel where it moved most, largest first."""
        sizes = np.abs([episode.peak.deviations for _, episode in self._episodes])
        evidence: list[Evidence] = []
        for k in np.argsort(-sizes.max(axis=0), kind="stable"):
            if evidence and sizes[:, k].max() < _WORTH_MENTIONING:
                break
            name, episode = self._episodes[int(sizes[:, k].argmax())]
            _, values, baselines, deviations = episode.peak
            numbers = rounded(values[k], 4), rounded(baselines[k], 4), round(float(deviations[k]), 1)
            evidence.append(Evidence(WATCHED[k].name, name, *numbers))
        return tuple(evidence)
