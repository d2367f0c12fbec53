"""Making a lesson from the raw signal of an event, and telling how like the lessons a moment is."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from streammon.alerts.alert import Alert
from streammon.alerts.learnt import FALSE_ALARM, SEIZURE, Lesson
from streammon.core.arrays import Floats, Mask, Samples
from streammon.core.channels import Layout
from streammon.core.errors import InputError
from streammon.detectors.eeg.concealment import concealed
from streammon.detectors.eeg.context import REMEMBERED, remembered
from streammon.detectors.eeg.features import LEVELS, WINDOW_S, FeatureMeter
from streammon.detectors.settings import FilterSettings
from streammon.detectors.signals.filters import CausalFilter
from streammon.detectors.signals.spectra import LOWEST_EEG_RATE

RUN_UP_S = 10.0  # of signal before the onset, for the filters to settle
# A lesson is the windows that end this long after the onset. Later seconds of a seizure help no alarm, and
# look more like what follows it.
_FIRST_S, _LAST_OF_A_SEIZURE_S, _LAST_OF_A_FALSE_ALARM_S = 3.0, 10.0, 30.0
_BEFORE_THE_ALARM_S, _MOST_MISSING = 5.0, 0.3
# Any two loud events are nearer to each other than to the baseline. So to be like a false alarm, a moment
# must also be near to it: its mean squared distance from the baseline counts only up to this.
_MOST_UNUSUAL = 5.0
# So that each of the shapes varies about as much as a level does.
_SCALES = 1 / np.array([*[1.0] * len(LEVELS), 0.12, 0.08, 0.18, 0.45, 0.35, 0.25])


def of_a_seizure(key: str, onset_s: float, ended_s: float | None) -> Lesson:
    """It has yet to read its signal."""
    last_s = min(onset_s + _LAST_OF_A_SEIZURE_S, math.inf if ended_s is None else ended_s + 1)
    return Lesson(id=key, kind=SEIZURE, onset_s=onset_s, until_s=max(last_s, onset_s + _FIRST_S))


def of_an_alarm(alert: Alert, is_true: bool, now_s: float, offset_s: float = 0.0) -> Lesson:
    """`offset_s` turns the alert's seconds into those of `now_s` and of the lesson."""
    onset_s, ended_s = alert.onset_s + offset_s, None if alert.ended_s is None else alert.ended_s + offset_s
    if is_true:
        # An alarm's onset is an estimate. If it is early, ordinary signal would be learnt as a seizure.
        return of_a_seizure(alert.id, max(onset_s, alert.raised_s + offset_s - _BEFORE_THE_ALARM_S), ended_s)
    # Nobody has judged what an open alarm does next.
    until_s = min(now_s if ended_s is None else ended_s + _FIRST_S, onset_s + _LAST_OF_A_FALSE_ALARM_S)
    score = next((item.value for item in alert.evidence if item.measure == "seizure_score"), 0.0)
    return Lesson(id=alert.id, kind=FALSE_ALARM, onset_s=onset_s, until_s=until_s, score=score)


def read(
    lesson: Lesson, samples: Samples, start_s: float, layout: Layout, factor: int, filters: FilterSettings
) -> Lesson:
    """`samples` are raw, and the analysis decimates them by `factor`. Without signal it stays empty."""
    eeg, rate = [k for k, kind in enumerate(layout.kinds) if kind == "eeg"], layout.rate / factor
    if not eeg or rate < LOWEST_EEG_RATE:
        return lesson
    causal = CausalFilter(len(eeg), layout.rate, factor, filters.highpass_hz, filters.mains_hz)
    filtered, meter, rows = causal.process(samples[:, eeg], 0)[0], FeatureMeter(rate), []
    for end_s in np.arange(lesson.onset_s + _FIRST_S, lesson.until_s + 0.01).tolist():
        if meter.length <= (end := round((end_s - start_s) * rate)) <= filtered.shape[1]:
            window = filtered[:, end - meter.length : end]
            raw = samples[:, eeg][round((end - WINDOW_S * rate) * factor) : end * factor]
            usable = (np.isnan(window).mean(axis=1) <= _MOST_MISSING) & (
                np.fmax.reduce(raw) > np.fmin.reduce(raw)
            )
            if usable.any():
                features = remembered(meter.measure(concealed(window, rate)))
                rows.append(np.where(usable[:, np.newaxis], features, np.nan))
    channels = tuple((layout.names[k], layout.units[k]) for k in eeg)
    return replace(lesson, channels=channels, features=np.array(rows, "<f2").tobytes()) if rows else lesson


def features_of(lesson: Lesson) -> Floats:
    """Seconds by channels by features."""
    width = 2 * len(lesson.channels) * len(REMEMBERED)
    if not width or len(lesson.features) % width or len(lesson.features) > width * _LAST_OF_A_FALSE_ALARM_S:
        raise InputError(f"the features of lesson {lesson.id} do not fit its channels")
    features = np.frombuffer(lesson.features, "<f2").reshape(-1, len(lesson.channels), len(REMEMBERED))
    return np.where(np.isfinite(features), features, np.nan).astype(np.float64)


def fits(lesson: Lesson, channels: Sequence[tuple[str, str]]) -> bool:
    """Whether it has most of these channels, in the same units."""
    return bool(lesson.features) and 2 * len(set(lesson.channels) & set(channels)) > len(channels)


class Likeness:
    """The log of how much nearer a moment is to a lesson's nearest second than to the baseline."""

    def __init__(
        self, lessons: Sequence[Lesson], channels: Sequence[tuple[str, str]], has_level: Floats
    ) -> None:
        self.lessons = [each for each in lessons if fits(each, channels)]
        self._scales, tables = _SCALES * has_level, [np.empty((0, len(channels), len(REMEMBERED)))]
        for lesson in self.lessons:
            own = np.pad(features_of(lesson), ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
            tables.append(
                own[:, [lesson.channels.index(c) if c in lesson.channels else -1 for c in channels]]
            )
        self._starts = np.cumsum([len(each) for each in tables])[:-1]
        most = [_MOST_UNUSUAL * len(REMEMBERED) if each.kind == FALSE_ALARM else 1e9 for each in self.lessons]
        self._most_unusual = np.repeat(most, [len(each) for each in tables[1:]])
        self._seconds = (np.concatenate(tables) * self._scales).astype(np.float32)

    def of(self, now: Floats, usual: Floats, usable: Mask) -> Floats:
        """For each lesson. It is no likeness if fewer than half of the usable channels can be compared."""
        now, usual = now * self._scales, usual * self._scales
        apart = np.square(self._seconds - now.astype(np.float32)).sum(axis=2)
        from_usual = np.square(now - usual).sum(axis=1)
        compared = usable & np.isfinite(apart) & np.isfinite(from_usual)
        counts = compared.sum(axis=1)
        unusual = np.minimum(np.where(compared, from_usual, 0).sum(axis=1), self._most_unusual * counts)
        ratios = (unusual + 1) / (np.where(compared, apart, 0).sum(axis=1) + 1)
        # With few channels, chance alone brings a moment near to one of the seconds.
        scores = 0.5 * np.log(ratios) - 0.25 * np.maximum(1 / np.sqrt(np.maximum(counts, 1)) - 0.25, 0)
        return np.asarray(
            np.maximum.reduceat(np.where(2 * counts > usable.sum(), scores, -9.0), self._starts)
        )
