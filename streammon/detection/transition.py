"""Joins the channels' overlapping episodes into one `transition` alert for the stream."""

from collections.abc import Sequence

import numpy as np

from streammon.alerts.alert import Alert, Evidence
from streammon.alerts.phrases import channel_list, evidence_of, rounded
from streammon.alerts.slot import AlertSlot, Moment
from streammon.detection.channel_watch import ChannelWatch, Episode
from streammon.detection.watched import WATCHED

_WORTH_MENTIONING = 2.0
_SPREAD_UPDATE_S = 10.0
_WORDS = {measure.name: measure.words for measure in WATCHED}


class TransitionDetector:
    KEPT = ("slot", "_episodes", "_reported_s")

    def __init__(self, stream: str, watches: Sequence[ChannelWatch]) -> None:
        self.slot = AlertSlot(stream, "transition", "low")
        self._watches = watches
        self._episodes: list[tuple[str, Episode]] = []
        self._reported_s = 0.0

    def update(self, now: Moment) -> list[Alert]:
        """Return the alert if it was raised, has spread to more channels, or has ended."""
        for watch in self._watches:
            if watch.episode is not None and watch.episode.steps == 1:
                self._episodes.append((watch.name, watch.episode))
        if not self._episodes:
            return []
        if (alert := self.slot.alert) is None:
            onset_s = min(episode.onset_s for _, episode in self._episodes)
            alert = self.slot.open(now, onset_s, (), "", self._evidence())
        elif all(episode.ended_s is not None for _, episode in self._episodes):
            last = max((episode for _, episode in self._episodes), key=lambda episode: episode.ended_s or 0)
            return self.end(last.ended_s or now.time_s, last.outcome)
        elif self._channels() == alert.channels or now.time_s < self._reported_s + _SPREAD_UPDATE_S:
            return []
        self._reported_s = now.time_s
        return [self._described(alert)]

    def end(self, time_s: float, outcome: str) -> list[Alert]:
        if self.slot.alert is not None:
            self._described(self.slot.alert)
        self._episodes = []
        return self.slot.end(time_s, outcome)

    def _described(self, alert: Alert) -> Alert:
        channels, evidence = self._channels(), self._evidence()
        moves = ", ".join(
            f"{_WORDS[item.measure]} {'rose' if item.deviation > 0 else 'fell'} "
            f"from {rounded(item.baseline, 3):g} to {rounded(item.value, 3):g}"
            for item in evidence[:3]
        )
        summary = f"The dynamics changed at {alert.onset_s:.0f} s on {channel_list(channels)}: {moves}."
        return self.slot.update(channels=channels, evidence=evidence, summary=summary)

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
            evidence.append(evidence_of(WATCHED[k].name, name, values[k], baselines[k], deviations[k]))
        return tuple(evidence)
