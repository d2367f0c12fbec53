"""The `precursor` advisory: a loss of complexity that lasts for minutes, as in Galka's series C.

Whether such a loss foretells a seizure is not established. `streammon evaluate` scores it against chance.
"""

import math

import numpy as np

from streammon.alerts.alert import Alert
from streammon.alerts.arming import AFTER_SEIZURE, BAD_SIGNAL, LEARNING
from streammon.alerts.slot import AlertSlot, Moment
from streammon.alerts.wording import channel_list, evidence_of, rounded
from streammon.core.saved_state import Schema
from streammon.detectors.settings import AnalysisSettings
from streammon.detectors.signals.alarm import Alarm, Channels, Observation
from streammon.detectors.signals.artefacts import MOVEMENT, POP, WEAK
from streammon.detectors.signals.quantiles import quantiles
from streammon.detectors.signals.spectra import LOWEST_EEG_RATE

_MEASURES = ("correlation_dimension", "spectral_entropy", "wavelet_entropy", "ar_distance")
# Time is kept in blocks of ten steps.
_BLOCK = 10
_RECENT, _MEMORY, _FEWEST = 12, 180, 12
_LEAST_FALL, _MOSTLY = 0.15, 0.8
_SHARE_OF_CHANNELS = 0.25
_AFTER_SEIZURE_S, _LONGEST_S = 600, 1800


class PrecursorDetector(Alarm):
    NAME, RAISES, WATCHES, LOWEST_RATE = "precursor", ("precursor",), ("eeg",), LOWEST_EEG_RATE
    STATE = Schema(
        slot="slot",
        block="_block",
        recent="_recent",
        baseline="_baseline",
        steps="_steps",
        learnt="_learnt",
        deaf_until_s="_deaf_until_s",
    ).adding(can_judge="_can_judge")

    def __init__(self, channels: Channels, settings: AnalysisSettings) -> None:
        self.slot = AlertSlot(channels.stream, "precursor", "low")
        self.slots = [self.slot]
        self._names = names = channels.names
        self._block = np.full((len(names), len(_MEASURES), _BLOCK), np.nan)
        self._recent = np.full((len(names), len(_MEASURES), _RECENT), np.nan)
        self._baseline = np.full((len(names), len(_MEASURES), _MEMORY), np.nan)
        self._steps = self._learnt = 0
        self._deaf_until_s = -math.inf
        self._can_judge = False

    def update(self, seen: Observation) -> list[Alert]:
        now, alerts = seen.now, self._follow(seen)
        if now.time_s < self._deaf_until_s:
            seen.unarmed["precursor"] = AFTER_SEIZURE
        elif not self._can_judge:
            has_dimension = self._learnt < _RECENT or np.isfinite(self._recent[:, 0, -1]).any()
            seen.unarmed["precursor"] = LEARNING if has_dimension else BAD_SIGNAL
        return alerts

    def _follow(self, seen: Observation) -> list[Alert]:
        now = seen.now
        if "seizure" in seen.open_kinds:
            self._deaf_until_s = now.time_s + _AFTER_SEIZURE_S
            # Complexity often stays low for long after a seizure, and is then no warning.
            self._recent[:] = self._block[:] = self._baseline[:] = np.nan
            self._learnt, self._can_judge = 0, False
            return self.slot.end(now.time_s, "a seizure alarm was raised")
        if now.time_s < self._deaf_until_s:
            return []
        clean = seen.present & (
            seen.artefacts & (WEAK | POP | MOVEMENT) == 0
        )  # those lower the dimension too
        self._block[..., self._steps % _BLOCK] = np.where(
            clean, [seen.values[m] for m in _MEASURES], np.nan
        ).T
        self._steps += 1
        if self._steps % _BLOCK:
            return []
        if self.slot.alert is None:
            self._baseline[..., self._learnt % _MEMORY] = self._recent[..., 0]
            self._learnt += 1
        self._recent[..., :-1] = self._recent[..., 1:]
        (self._recent[..., -1],) = quantiles(self._block, (0.5,), 1)
        return self._judge(now)

    def _judge(self, now: Moment) -> list[Alert]:
        low, usual, high = quantiles(self._baseline, (0.1, 0.5, 0.9), _FEWEST)
        middle, upper = quantiles(self._recent, (0.5, _MOSTLY), _RECENT * 2 // 3)
        fall = 1 - middle[:, 0] / usual[:, 0]
        self._can_judge = bool(np.isfinite(fall).any())
        needed = max(1, math.ceil(_SHARE_OF_CHANNELS * np.isfinite(fall).sum()))
        if (alert := self.slot.alert) is not None:
            if now.time_s >= alert.raised_s + _LONGEST_S:
                self._baseline[:] = np.nan
                return self.slot.end(now.time_s, "it became the new baseline")
            if np.sum(fall > _LEAST_FALL / 2) >= needed:
                return []
            outcome = "it recovered" if np.isfinite(fall).any() else "the signal became unusable"
            return self.slot.end(now.time_s, outcome)
        fallen = np.flatnonzero((fall > _LEAST_FALL) & (upper[:, 0] < low[:, 0]))
        if len(fallen) < needed:
            return []
        order = fallen[np.argsort(-fall[fallen], kind="stable")].tolist()
        k, channels, onset_s = (
            order[0],
            [self._names[k] for k in order],
            now.time_s - _MOSTLY * _RECENT * _BLOCK,
        )
        deviations = (middle[k] - usual[k]) / np.maximum((high[k] - low[k]) / 2.56, 1e-3)
        evidence = [
            evidence_of(name, channels[0], *numbers)
            for name, *numbers in zip(_MEASURES, middle[k], usual[k], deviations, strict=True)
            if np.isfinite(numbers).all()
        ]
        summary = (
            f"Advisory, of unproven value as a warning: complexity has been low since {onset_s:.0f} s on "
            f"{channel_list(channels)}; the correlation dimension fell from {rounded(usual[k, 0], 2):g} "
            f"to {rounded(middle[k, 0], 2):g}."
        )
        return [self.slot.open(now, onset_s, channels, summary, evidence)]
