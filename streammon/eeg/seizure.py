"""The `seizure` alarm: evidence builds up on each channel, and the strongest channels decide."""

from collections import deque
from collections.abc import Callable, Iterable

import numpy as np

from streammon.alerts.alert import Alert, Evidence
from streammon.alerts.arming import BAD_SIGNAL, LEARNING
from streammon.alerts.slot import AlertSlot, Moment
from streammon.alerts.wording import channel_list, evidence_of, rounded
from streammon.eeg.seizure_score import EegWindow, Scores, SeizureScorer, eeg_window
from streammon.saved_state import Schema
from streammon.settings import AnalysisSettings
from streammon.signals.alarm import Alarm, Channels, Observation
from streammon.signals.artefacts import POP, WEAK
from streammon.signals.spectra import LOWEST_EEG_RATE, WINDOW_S

_NEEDED_AT_5, _PER_POINT = 4.8, 1.25
# So that no artefact, however large, is enough in under some seconds.
_MOST_PER_STEP = 1.5
_LOST_PER_BLIND_STEP = 0.2
# The mean of the strongest channels decides. One that nothing can confirm needs more.
_VOTERS, _ALONE = 3, 1.25
# Enough for one channel to raise the alarm alone, as in a focal seizure.
_MOST_EVIDENCE = _VOTERS + 0.5
_QUIET_S, _STILL_LOUD = 10, 1.5
_AFTERMATH_S = 30
ESCALATION_S, _LONGEST_S = 300, 3600
_BURDEN_S = 3600
_SPREAD_UPDATE_S = 10


def needed_evidence(sensitivity: float) -> float:
    return float(_NEEDED_AT_5 * _PER_POINT ** (5 - sensitivity))


class SeizureAlarm(Alarm):
    NAME, RAISES, WATCHES, LOWEST_RATE = "seizure", ("seizure",), ("eeg",), LOWEST_EEG_RATE
    STATE = Schema(
        slot="slot",
        scorer="scorer",
        level="level",
        evidence="_evidence",
        building_since_s="_building_since_s",
        involved=("_involved", list[int]),
        description="_description",
        active_s="_active_s",
        reported_s="_reported_s",
        past=("_past", list[tuple[float, float]]),
    )

    def __init__(
        self, channels: Channels, settings: AnalysisSettings, without: frozenset[str] = frozenset()
    ) -> None:
        """`without` names families of measures to leave out, for learning what each adds."""
        self.slot = AlertSlot(channels.stream, "seizure", "high")
        self.slots, names = [self.slot], channels.names
        self.scorer = SeizureScorer(len(names), without)
        self.level = np.full(len(names), np.nan)  # each channel's evidence, as a share of what is needed
        self._names = names
        self._needed = needed_evidence(settings.seizure.sensitivity)
        self._other_evidence: Callable[[float], Iterable[Evidence]] = lambda _onset_s: ()
        self._voters = _VOTERS if "spread" not in without else 1
        self._evidence = np.zeros(len(names))
        self._building_since_s = np.zeros(len(names))
        self._involved: list[int] = []
        self._description = ""
        self._active_s = self._reported_s = -np.inf
        self._past: deque[tuple[float, float]] = deque(maxlen=_BURDEN_S // _QUIET_S)

    def burden_s(self, time_s: float) -> float:
        """The time in seizure during the last hour."""
        spans = [*self._past, *([(self.slot.alert.onset_s, time_s)] if self.slot.alert else [])]
        return round(sum(max(0.0, end - max(start, time_s - _BURDEN_S)) for start, end in spans), 1)

    def update(self, seen: Observation) -> list[Alert]:
        assert seen.spectra is not None
        usable, values = seen.present & (seen.artefacts & (WEAK | POP) == 0), seen.values
        window = eeg_window(
            seen.now.time_s, seen.spectra, values["ar_distance"], values["spectral_entropy"], usable
        )
        seen.inputs.append(window)
        self._other_evidence = seen.other_evidence
        alerts = self.judge(window, seen.now.clock_origin)
        values["seizure_evidence"][:] = self.level
        if np.isnan(self.level).all():
            seen.unarmed["seizure"] = LEARNING if usable.any() else BAD_SIGNAL
        return alerts

    def interrupt(self, time_s: float) -> None:
        self._evidence[:] = 0

    def judge(self, window: EegWindow, clock_origin: float | None) -> list[Alert]:
        time_s, alert = window.time_s, self.slot.alert
        scores = self.scorer.score(window, ongoing=alert is not None)
        blind = np.isnan(scores.score)
        self._building_since_s[self._evidence == 0] = time_s
        gain = np.where(blind, -_LOST_PER_BLIND_STEP, np.minimum(scores.score, _MOST_PER_STEP))
        self._evidence = np.clip(self._evidence + gain, 0, _MOST_EVIDENCE * self._needed)
        self.level = np.where(blind, np.nan, self._evidence / self._needed)
        if alert is not None:
            return self._follow(alert, window, scores)
        if time_s > self._active_s + _AFTERMATH_S:
            self.scorer.learn(window)
        voters = min(self._voters, (int((~blind).sum()) + 1) // 2)
        if not voters or np.sort(self._evidence)[-voters:].mean() < self._needed * (
            _ALONE if voters == 1 else 1
        ):
            return []
        return [self._raise(window, scores, clock_origin)]

    def _raise(self, window: EegWindow, scores: Scores, clock_origin: float | None) -> Alert:
        time_s, building = window.time_s, np.flatnonzero(self._evidence >= self._needed / 2)
        self._involved = building[np.argsort(-self._evidence[building], kind="stable")].tolist()
        began_s = float(np.median(self._building_since_s[self._involved[:_VOTERS]])) - WINDOW_S / 2
        onset_s = max(began_s, self._past[-1][1] if self._past else 0.0)
        self.scorer.forget_latest(round(time_s - onset_s))
        lead = max(self._involved[:_VOTERS], key=lambda k: np.nan_to_num(scores.score[k], nan=-np.inf))
        hz = float(scores.frequency[lead])
        evidence = [
            evidence_of(name, self._names[lead], *rest)
            for name, *rest in self.scorer.describe(window, lead, hz)
        ]
        self._description = f"a {hz:g} Hz rhythm"
        if evidence and evidence[0].measure == "band_power" and evidence[0].baseline:
            self._description += (
                f" with {rounded(evidence[0].value / evidence[0].baseline, 2):g} times the usual power"
            )
        evidence += self._other_evidence(onset_s)
        self._active_s = self._reported_s = time_s
        channels = [self._names[k] for k in self._involved]
        alert = self.slot.open(
            Moment(time_s, clock_origin), onset_s, channels, self._summary(onset_s), evidence
        )
        if self._past and self._past[-1][0] == alert.onset_s:
            self._past.pop()  # a restart broke it off, and this is the same seizure
        return alert

    def _follow(self, alert: Alert, window: EegWindow, scores: Scores) -> list[Alert]:
        time_s, involved = window.time_s, self._involved
        involved += [k for k in np.flatnonzero(self._evidence >= self._needed).tolist() if k not in involved]
        # A convulsion buries the rhythm under muscle, so being loud is enough to go on.
        active = (scores.score[involved] > 0) | (scores.loudness[involved] > _STILL_LOUD)
        if active.sum() >= min(self._voters, (len(involved) + 1) // 2):
            self._active_s = time_s
        if time_s >= self._active_s + _QUIET_S:
            lost = not window.usable[involved].any()
            return self.end(self._active_s, "the signal became unusable" if lost else "")
        if time_s >= alert.onset_s + _LONGEST_S:
            self.scorer = SeizureScorer(len(self._names), self.scorer.without)
            return self.end(time_s, "it had not stopped after an hour, and the baseline is being learnt anew")
        escalates = not alert.escalated and self._active_s >= alert.onset_s + ESCALATION_S
        spreads = len(involved) > len(alert.channels) and time_s >= self._reported_s + _SPREAD_UPDATE_S
        if not (escalates or spreads):
            return []
        self._reported_s = time_s
        return [self._refreshed(alert, alert.escalated or escalates)]

    def end(self, time_s: float, outcome: str) -> list[Alert]:
        if (alert := self.slot.alert) is None:
            return []
        end_s = max(time_s, alert.raised_s)
        self._refreshed(alert, alert.escalated)
        self._past.append((alert.onset_s, end_s))
        self._evidence[:] = 0
        return self.slot.end(end_s, outcome or f"it ended after {end_s - alert.onset_s:.0f} s")

    def _refreshed(self, alert: Alert, escalated: bool) -> Alert:
        # The heart often speeds up only after the alarm, so its evidence keeps the highest seen.
        evidence = {item.measure: item for item in alert.evidence}
        for item in self._other_evidence(alert.onset_s):
            evidence[item.measure] = max(
                item, evidence.get(item.measure, item), key=lambda e: abs(e.deviation)
            )
        return self.slot.update(
            channels=tuple(self._names[k] for k in self._involved),
            summary=self._summary(alert.onset_s, escalated),
            evidence=tuple(evidence.values()),
            escalated=escalated,
        )

    def _summary(self, onset_s: float, escalated: bool = False) -> str:
        where = channel_list([self._names[k] for k in self._involved])
        what = (
            "A seizure-like pattern has lasted over five minutes" if escalated else "It looks like a seizure"
        )
        return f"{what}, from {onset_s:.0f} s on {where}: {self._description}."
