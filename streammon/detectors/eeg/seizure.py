"""The `seizure` alarm: a learnt model judges each second, and its answers add up to a decision."""

import math
from functools import partial

import numpy as np
from msgspec.structs import replace
from scipy.special import expit

from streammon.alerts.alert import Alert, Evidence
from streammon.alerts.arming import BAD_SIGNAL
from streammon.alerts.learnt import Learnt
from streammon.alerts.slot import AlertSlot
from streammon.core.arrays import Mask
from streammon.core.saved_state import Schema
from streammon.detectors.eeg.aliases import Aliases
from streammon.detectors.eeg.burden import Burden
from streammon.detectors.eeg.concealment import concealed
from streammon.detectors.eeg.context import Context
from streammon.detectors.eeg.decision import Decision, needed_evidence
from streammon.detectors.eeg.description import Description
from streammon.detectors.eeg.electrodes import places
from streammon.detectors.eeg.features import FeatureMeter, Features
from streammon.detectors.eeg.model import load_model
from streammon.detectors.eeg.patient import Patient, in_words
from streammon.detectors.eeg.steady_rhythms import SteadyRhythms
from streammon.detectors.settings import AnalysisSettings, BedSettings, SeizureSettings
from streammon.detectors.signals.alarm import Alarm, Channels, Observation
from streammon.detectors.signals.artefacts import WEAK
from streammon.detectors.signals.spectra import LOWEST_EEG_RATE

_ESCALATION_S = 300
_SPREAD_UPDATE_S = 10
_UNLIKELY = -1.0
# The baseline stands still from the first suspicion until this long after it, however long that takes.
_AFTERMATH_S = 30


class SeizureAlarm(Alarm):
    NAME, RAISES, WATCHES, LOWEST_RATE = "seizure", ("seizure", "seizure_burden"), ("eeg",), LOWEST_EEG_RATE
    STATE = Schema(
        2,
        slot="slot",
        context="_context",
        decision="_decision",
        suspicion="_suspicion",
        suspected_s="_suspected_s",
        description="_description",
        burden="burden",
        reported_s="_reported_s",
        margin="margin",
    ).adding(patient="_patient", remark="_remark", steady="_steady")

    def __init__(self, channels: Channels, settings: AnalysisSettings) -> None:
        self.slot, self.burden = AlertSlot(channels.stream, "seizure", "high"), Burden(channels.stream)
        self.slots = [self.slot, self.burden.slot]
        self._rate = channels.rate
        self.margin = math.nan  # the latest log odds over the model's threshold
        self._model, self._meter = load_model(settings.seizure.model), FeatureMeter(channels.rate)
        where = places(channels.names, settings.seizure.is_scalp)
        self._context, self._description = (
            Context(where, self._meter.has_band),
            Description(channels.names, where),
        )
        self._aliases = Aliases(channels.rate, self._meter.length, settings.filter.mains_hz)
        self._steady = SteadyRhythms(where, channels.rate, self._meter)
        units = channels.units or [""] * len(channels.names)
        self._patient = Patient(list(zip(channels.names, units, strict=True)), self._context)
        self._remark = ""  # on what the lessons did to the open alert
        self._decision = Decision(settings.seizure.sensitivity)
        # What is learnt does not depend on the setting, so one run shows what every setting would do.
        self._suspicion = Decision(SeizureSettings().sensitivity)
        self._suspected_s = self._reported_s = -math.inf

    @property
    def suspects(self) -> bool:
        return self.slot.alert is not None or self._suspicion.evidence > 0

    def update(self, seen: Observation) -> list[Alert]:
        time_s, usable = seen.now.time_s, seen.present & (seen.artefacts & WEAK == 0)
        features = self._judge(seen, usable) if usable.any() else None
        if features is None:
            self.margin = math.nan
            seen.unarmed |= dict.fromkeys(self.RAISES, BAD_SIGNAL)
        for decision in (self._decision, self._suspicion):
            decision.update(time_s, self.margin)
        if self._suspicion.in_seizure or self._suspicion.evidence > self._suspicion.needed / 2:
            self._suspected_s = time_s
        if features is not None and time_s > self._suspected_s + _AFTERMATH_S:
            self._context.learn(features, usable)
        level = self._decision.evidence / self._decision.needed
        seen.values["seizure_evidence"][:] = np.where(usable, level * self._description.shares, np.nan)
        seen.values["seizure_probability"][usable] = expit(self.margin)
        if self.slot.alert is not None:
            alerts = self._follow(self.slot.alert, seen, blind=features is None)
        else:
            alerts = [self._raise(seen, features)] if self._decision.in_seizure and features else []
        if (alert := self.slot.alert) is not None:
            self.burden.note(alert.onset_s, max(self._decision.end_s, alert.raised_s))
        return alerts + self.burden.update(seen.now, alert)

    def adjust(self, bed: BedSettings) -> None:
        self._decision.needed = needed_evidence(bed.seizure.sensitivity)

    def learn(self, learnt: Learnt) -> None:
        self._patient.learn(learnt.lessons)

    def interrupt(self, time_s: float) -> None:
        self._decision.forget()
        self._suspicion.forget()
        self._context.forget_the_last_seconds()

    def _judge(self, seen: Observation, usable: Mask) -> Features:
        windows = concealed(seen.latest(self._meter.length), self._rate)
        windows = self._aliases.removed(windows, partial(seen.raw, self._meter.length), seen.hum)
        features = self._meter.measure(windows)
        self.margin, scores = self._model.judge(self._context.inputs(features, usable))
        if self.margin > _UNLIKELY and not self._decision.in_seizure:
            lead = int(np.flatnonzero(usable)[scores.argmax()])
            if self._steady.explain(seen.now.time_s, windows, usable, lead, self._context.settled[lead]):
                self.margin = _UNLIKELY
        if self._steady.was_certain(seen.now.time_s):  # or it would linger in the averaged inputs
            self._context.forget_the_last_seconds()
        is_building = self._decision.in_seizure or self._decision.evidence > 0
        self.margin += self._patient.added(features, usable, self.margin, is_building)
        self._description.follow(features, usable, scores, self.margin, is_building)
        return features

    def _raise(self, seen: Observation, features: Features) -> Alert:
        onset_s, description = max(self._decision.onset_s, self.burden.last_end_s), self._description
        description.begin()
        self._reported_s = seen.now.time_s
        evidence = description.evidence(features, self._context) + seen.other_evidence(onset_s)
        priority, self._remark = "high", ""
        if false_alarm := self._patient.lowering():
            priority, self._remark = "low", f"it does not sound, since it resembles {in_words(false_alarm)}"
        elif seizure := self._patient.like_a_seizure:
            self._remark = f"it resembles {in_words(seizure)}"
        return self.slot.open(
            seen.now, onset_s, description.channels, self._summary(onset_s, False), evidence, priority
        )

    def _summary(self, onset_s: float, escalated: bool) -> str:
        summary = self._description.summary(onset_s, escalated)
        return f"{summary.removesuffix('.')}; {self._remark}." if self._remark else summary

    def _follow(self, alert: Alert, seen: Observation, blind: bool) -> list[Alert]:
        time_s, end_s = seen.now.time_s, max(self._decision.end_s, alert.raised_s)
        if not self._decision.in_seizure:
            self._refresh(alert, seen, alert.escalated)
            return self.slot.end(
                end_s,
                "the signal became unusable" if blind else f"it ended after {end_s - alert.onset_s:.0f} s",
            )
        if alert.priority == "low" and (why := self._patient.objection(time_s - alert.onset_s, self.margin)):
            self._remark = f"it began like a false alarm, but {why}"
            self.slot.update(priority="high")
            return [self._refresh(alert, seen, alert.escalated)]
        escalates = not alert.escalated and end_s >= alert.onset_s + _ESCALATION_S
        spreads = (
            len(self._description.channels) > len(alert.channels)
            and time_s >= self._reported_s + _SPREAD_UPDATE_S
        )
        if not (escalates or spreads):
            return []
        self._reported_s = time_s
        return [self._refresh(alert, seen, alert.escalated or escalates)]

    def _refresh(self, alert: Alert, seen: Observation, escalated: bool) -> Alert:
        # The heart often speeds up only after the alarm, so its evidence keeps the highest seen.
        evidence: dict[str, Evidence] = {item.measure: item for item in alert.evidence}
        for item in seen.other_evidence(alert.onset_s):
            evidence[item.measure] = max(
                item, evidence.get(item.measure, item), key=lambda e: abs(e.deviation)
            )
        if score := evidence.get("seizure_score"):
            evidence[score.measure] = replace(score, value=max(score.value, self._description.score))
        return self.slot.update(
            channels=tuple(dict.fromkeys((*alert.channels, *self._description.channels))),
            summary=self._summary(alert.onset_s, escalated),
            evidence=tuple(evidence.values()),
            escalated=escalated,
        )
