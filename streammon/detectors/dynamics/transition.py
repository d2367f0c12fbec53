"""Joins the channels' overlapping episodes into one `transition` alert for the stream."""

from collections.abc import Sequence

import numpy as np

from streammon.alerts.alert import Alert, Evidence
from streammon.alerts.slot import AlertSlot, Moment
from streammon.alerts.wording import channel_list, evidence_of, rounded
from streammon.core.saved_state import Schema
from streammon.detectors.dynamics.channel_dynamics import ChannelDynamics, Episode
from streammon.detectors.dynamics.compared_measures import COMPARED, Comparison

_WORTH_MENTIONING = 2.0
_SPREAD_UPDATE_S = 10.0


class TransitionDetector:
    STATE = Schema(
        slot="slot",
        channels="_dynamics",
        episodes=("episodes", list[tuple[str, Episode]]),
        reported_s="_reported_s",
        custom_measures="_custom",
    )

    def __init__(self, stream: str, dynamics: Sequence[ChannelDynamics], comparison: Comparison) -> None:
        self.slot = AlertSlot(stream, "transition", "low")
        self._dynamics, self._comparison = list(dynamics), comparison
        self._custom = comparison.names[len(COMPARED) :]
        self._episodes: list[tuple[str, Episode]] = []
        self._reported_s = 0.0

    @property
    def episodes(self) -> list[tuple[str, Episode]]:
        return self._episodes

    @episodes.setter
    def episodes(self, loaded: list[tuple[str, Episode]]) -> None:
        """One that lasts is the very object that its channel goes on changing."""
        lasting = {channel.name: channel.episode for channel in self._dynamics}
        self._episodes = [(name, (each.ended_s is None and lasting[name]) or each) for name, each in loaded]

    def update(self, now: Moment) -> list[Alert]:
        """Return the alert if it was raised, has spread to more channels, or has ended."""
        for channel in self._dynamics:
            if channel.episode is not None and channel.episode.steps == 1:
                self._episodes.append((channel.name, channel.episode))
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

    def interrupt(self, time_s: float) -> None:
        self._episodes = []
        for channel in self._dynamics:
            channel.interrupt(time_s)

    def end(self, time_s: float, outcome: str) -> list[Alert]:
        if self.slot.alert is not None:
            self._described(self.slot.alert)
        self._episodes = []
        return self.slot.end(time_s, outcome)

    def _described(self, alert: Alert) -> Alert:
        channels, evidence = self._channels(), self._evidence()
        words = {measure.name: measure.words for measure in self._comparison.measures}
        moves = ", ".join(
            f"{words[item.measure]} {'rose' if item.deviation > 0 else 'fell'} "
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
            evidence.append(
                evidence_of(self._comparison.names[k], name, values[k], baselines[k], deviations[k])
            )
        return tuple(evidence)
