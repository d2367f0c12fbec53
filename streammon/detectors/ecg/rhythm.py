"""The alarms that need only the times of beats, so that a list of RR intervals gets them too."""

import math
from collections import deque
from statistics import median

import numpy as np

from streammon.alerts.alert import Alert
from streammon.alerts.slot import Moment
from streammon.core.arrays import Floats
from streammon.core.saved_state import Schema
from streammon.detectors.ecg.atrial import AtrialFibrillation
from streammon.detectors.ecg.heart_rate import HeartRate
from streammon.detectors.ecg.model import load_heart_model
from streammon.detectors.ecg.rate_alarms import RateAlarm
from streammon.detectors.settings import HeartSettings

_BASELINE_S = 300


class RhythmAlarms:
    STATE = Schema(
        heart="heart", rate_alarms="rate_alarms", rates=("_rates", list[tuple[float, float]])
    ).adding(atrial="atrial")

    def __init__(self, stream: str, settings: HeartSettings) -> None:
        self.heart = HeartRate()
        self.rate_alarms = [
            RateAlarm(stream, "tachycardia", settings.tachycardia_bpm),
            RateAlarm(stream, "bradycardia", settings.bradycardia_bpm),
        ]
        self.atrial = AtrialFibrillation(stream, load_heart_model(settings.model))
        self.slots = [*(alarm.slot for alarm in self.rate_alarms), self.atrial.slot]
        self._rates: deque[tuple[float, float]] = deque(maxlen=2 * _BASELINE_S)

    @property
    def rate(self) -> float:
        return self._rates[-1][1] if self._rates else math.nan

    @property
    def steps(self) -> int:
        return len(self._rates)

    def update(self, now: Moment, rate: float, lead: str) -> list[Alert]:
        alerts = []
        for alarm in self.rate_alarms:
            alerts += alarm.update(now, rate, self.heart, lead, lambda: self.usual_rate(now.time_s - 20)[0])
        self._rates.append((now.time_s, rate))
        return alerts + self.atrial.update(now, lead)

    def interrupt(self) -> None:
        for alarm in self.rate_alarms:
            alarm.interrupt()
        self.atrial.interrupt()
        self.heart.forget_rate()

    def usual_rate(self, until_s: float) -> tuple[float, float]:
        """The median and the standard deviation of the five minutes before."""
        rates = [
            rate for time_s, rate in self._rates if until_s - _BASELINE_S < time_s <= until_s and rate > 0
        ]
        return (median(rates), float(np.std(rates))) if len(rates) >= 10 else (math.nan, math.nan)


def alerts_of_intervals(
    stream: str, name: str, beats_s: Floats, intervals_s: Floats, settings: HeartSettings
) -> list[Alert]:
    """Each interval ends at the next of `beats_s`, and is NaN if it is missing."""
    alarms, alerts, step = RhythmAlarms(stream, settings), list[Alert](), 1
    alarms.heart.add(float(beats_s[0]))
    for time_s, interval_s in (
        *zip(beats_s[1:].tolist(), intervals_s.tolist(), strict=True),
        (math.ceil(beats_s[-1]) + 0.5, math.nan),
    ):
        while step < time_s:
            alerts += alarms.update(Moment(float(step), None), alarms.heart.per_minute(step), name)
            # After two minutes without a beat, no further step can change anything.
            step = step + 1 if step < alarms.heart.last_beat_s + 120 else math.ceil(time_s)
        if math.isnan(interval_s):
            alarms.heart.interrupt()
        alarms.atrial.add(time_s, alarms.heart.add(time_s))
    return list({alert.id: alert for alert in alerts}.values())
