"""A seizure in a clinician's words: where, which rhythm, how it evolved, and how sure the model is."""

import math
from collections.abc import Sequence
from statistics import median

import numpy as np

from streammon.alerts.alert import Evidence
from streammon.alerts.wording import channel_list, evidence_of
from streammon.core.arrays import Floats, Mask, Singles
from streammon.core.saved_state import Schema
from streammon.detectors.eeg import electrodes
from streammon.detectors.eeg.context import Context
from streammon.detectors.eeg.features import BAND_EDGES_HZ, LEVELS, SHAPES, Features

_RHYTHM_HZ, _PEAK_HZ, _PERIODICITY, _SHARPNESS = map(
    SHAPES.index, ("rhythm_hz", "whitened_peak_hz", "periodicity", "slope_kurtosis")
)
_SIZE = LEVELS.index("rhythm_amplitude")
_PERIODIC, _SHARP = 0.35, math.log(4)
# A channel takes part if its log odds come this near to the highest channel's.
_TAKES_PART = 2.5
_BANDS = ((4, "delta"), (8, "theta"), (13, "alpha-range"), (math.inf, "fast"))
# By the highest margin over the threshold, averaged over a few seconds.
_SURENESS = ((1.5, "possible"), (3.5, "likely"), (math.inf, "very likely"))
_STEPS_COMPARED = 3

_Moment = tuple[float, float, bool, bool]  # the frequency, the size, and whether it is periodic and sharp


class Description:
    """It follows every step, so that it knows the seconds before the alarm too."""

    STATE = Schema(
        scores="_scores",
        margin="_margin",
        peak_margin="_peak_margin",
        involved=("_involved", list[int]),
        at_onset="_at_onset",
        first=("_first", list[_Moment]),
        latest=("_latest", list[_Moment]),
    )

    def __init__(self, names: Sequence[str], where: Floats) -> None:
        self._names, self._where = names, where
        self._scores = np.zeros(len(names))  # each channel's recent log odds, against the highest
        self._margin = self._peak_margin = 0.0
        self._involved: list[int] = []
        self._at_onset = 0  # how many of them there were at the alarm
        self._first: list[_Moment] = []
        self._latest: list[_Moment] = []

    @property
    def shares(self) -> Floats:
        """Each channel's part in the evidence: 1 for the leading one."""
        shares: Floats = np.exp((self._scores - self._scores.max()) / _TAKES_PART)
        return shares

    @property
    def score(self) -> float:
        return round(self._peak_margin, 1)

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(self._names[k] for k in self._involved)

    def follow(
        self, features: Features, usable: Mask, scores: Singles, margin: float, is_building: bool
    ) -> None:
        """`is_building` says that there was evidence before this step."""
        now = np.full(len(usable), -4 * _TAKES_PART)
        now[usable] = np.maximum(scores - scores.max(), -4 * _TAKES_PART)
        if not is_building:
            self._scores, self._margin, self._peak_margin = now, margin, margin
            self._involved, self._at_onset, self._first, self._latest = [], 0, [], []
        if not margin > 0:
            return
        self._scores = self._scores + (now - self._scores) / 2
        self._margin += (margin - self._margin) / 2
        self._peak_margin = max(self._peak_margin, self._margin)
        lead = self._lead
        shapes = features.shapes[lead].tolist()
        periodic = shapes[_PERIODICITY] > _PERIODIC
        moment = (
            math.exp(shapes[_RHYTHM_HZ if periodic else _PEAK_HZ]),
            float(features.levels[lead, _SIZE]) / 2,
            periodic,
            shapes[_SHARPNESS] > _SHARP,
        )
        # Muscle often hides the rhythm at first and at last, so its seconds count only until one shows.
        had_rhythm = bool(self._first) and self._first[0][2]
        if periodic and not had_rhythm:
            self._first, self._latest = [], []
        if periodic or not had_rhythm:
            self._first = [*self._first, moment][:_STEPS_COMPARED]
            self._latest = [*self._latest, moment][-2 * _STEPS_COMPARED :]
        if self._at_onset:
            self._note_spread()

    def begin(self) -> None:
        """At the alarm."""
        self._involved = []
        self._note_spread()
        self._at_onset = len(self._involved)

    def summary(self, onset_s: float, escalated: bool) -> str:
        region = electrodes.region(self._involved[: self._at_onset], self._where)
        what = (
            "A seizure-like pattern has lasted over five minutes" if escalated else "It looks like a seizure"
        )
        sureness = next(words for limit, words in _SURENESS if self._peak_margin < limit)
        where = f"{region} ({channel_list(self.channels)})" if region else f"on {channel_list(self.channels)}"
        return f"{what} ({sureness}), from {onset_s:.0f} s, {where}: {', '.join(self._course())}."

    def evidence(self, features: Features, context: Context) -> list[Evidence]:
        lead, hz = self._lead, self._latest[-1][0] if self._latest else 0.0
        band = LEVELS[
            int(np.clip(np.searchsorted(BAND_EDGES_HZ, hz, "right") - 1, 0, len(BAND_EDGES_HZ) - 2))
        ]

        def compared(measure: str, name: str, power: float = 0.0) -> Evidence:
            """`power` turns a logarithm of a power back into the measure."""
            now, usual, deviation = context.describe(features, lead, name)
            now, usual = (math.exp(power * now), math.exp(power * usual)) if power else (now, usual)
            return evidence_of(measure, self._names[lead], now, usual, deviation)

        return [
            compared("band_power", band, 1.0),
            compared("line_length", "line_length", 0.5),
            evidence_of("ar_distance", self._names[lead], context.ar_distance(features, lead), 0.0),
            compared("spectral_entropy", "spectral_entropy"),
            compared("periodicity", "periodicity"),
            evidence_of("seizure_score", self._names[lead], self.score, 0.0),
        ]

    @property
    def _lead(self) -> int:
        return int(self._scores.argmax())

    def _note_spread(self) -> None:
        order = np.argsort(-self._scores, kind="stable").tolist()
        self._involved += [
            k
            for k in order
            if self._scores[k] >= self._scores.max() - _TAKES_PART and k not in self._involved
        ]

    def _course(self) -> list[str]:
        if not self._first:
            return ["a sustained change"]
        (hz, size, periodic, sharp), (last_hz, last_size, still_periodic, _) = (
            [median(each) for each in zip(*moments, strict=True)] for moments in (self._first, self._latest)
        )
        band = next(words for limit, words in _BANDS if hz < limit)
        if periodic and sharp and hz < 4.5:
            course = [f"spike-and-wave at {hz:.2g} Hz"]
        else:
            course = [f"{'rhythmic' if periodic else 'irregular'} {band} activity at {hz:.2g} Hz"]
        if still_periodic and abs(math.log(last_hz / hz)) > 0.2:
            course.append(f"{'slowing' if last_hz < hz else 'quickening'} to {last_hz:.2g} Hz")
        if last_size - size > math.log(1.5):
            course.append(f"growing {math.exp(last_size - size):.2g}-fold")
        if len(self._involved) > self._at_onset:
            course.append(f"spreading from {self._at_onset} to {len(self._involved)} channels")
        return course
