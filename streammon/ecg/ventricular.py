"""The `ventricular_arrhythmia` alarm: flutter, fibrillation, and tachycardia without separate beats."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streammon.alerts.alert import Alert
from streammon.alerts.slot import AlertSlot, Moment
from streammon.alerts.wording import channel_list, evidence_of
from streammon.arrays import Floats, Mask
from streammon.ecg.fibrillation import WINDOW_S, Waveform
from streammon.saved_state import Schema


class _Limits(NamedTuple):
    frequency: float
    concentration: float
    band_share: float
    kurtosis: float
    restlessness: float

    def met_by(self, wave: Waveform) -> Mask:
        return (
            (wave.frequency >= self.frequency)
            & (wave.frequency <= _HIGHEST_HZ)
            & (wave.concentration > self.concentration)
            & (wave.band_share > self.band_share)
            & (wave.kurtosis < self.kurtosis)
            & (wave.restlessness > self.restlessness)
        )


_HIGHEST_HZ = 9.0
# A clear wave counts for a step, and a likely one for half.
_CLEAR, _LIKELY = _Limits(1.9, 0.6, 0.6, 3.8, 0.2), _Limits(2.5, 0.45, 0.6, 4.0, 0.18)
# A lead this spiky shows beats, which overrules the others.
_BEATS_KURTOSIS = 5.3
_SMALLEST = 0.1  # of the height of the lead's beats; a smaller wave is the noise of an asystole
_STEPS_TO_RAISE, _STEPS_TO_END = 4, 7
_BLIND_STEPS_TO_END = 15


class VentricularDetector:
    STATE = Schema(
        slot="slot",
        balance="_balance",
        began_s="_began_s",
        seen_s="_seen_s",
        contrary="_contrary",
        usual=("_usual", Floats | None),
    )

    def __init__(self, stream: str, names: Sequence[str]) -> None:
        self.slot = AlertSlot(stream, "ventricular_arrhythmia", "high")
        self._names = names
        self._balance = 0.0
        self._began_s = self._seen_s = 0.0
        self._contrary = 0
        self._usual: Floats | None = None

    @property
    def suspects(self) -> bool:
        return self._balance > 0 or self.slot.alert is not None

    def update(self, now: Moment, wave: Waveform, usable: Mask, beat_heights: Floats) -> list[Alert]:
        large = usable & ~(wave.size < _SMALLEST * beat_heights)
        held, clear = self.slot.alert is not None, large & _CLEAR.met_by(wave)
        like = clear | (large & _LIKELY.met_by(wave))
        beats = np.sum(large & (wave.kurtosis > _BEATS_KURTOSIS))
        seen = like.sum() > beats
        if not self._balance:
            self._began_s = now.time_s - WINDOW_S
        if usable.any():
            gain = (1 if clear.any() else 0.5) if seen else -1
            self._balance = min(max(self._balance + gain, 0), _STEPS_TO_RAISE)
            self._contrary = 0 if seen else self._contrary + 1
        described = np.array([wave.concentration, wave.kurtosis, wave.frequency])
        if seen:
            self._seen_s = now.time_s
        elif not self.suspects and usable.any():
            self._usual = described if self._usual is None else 0.95 * self._usual + 0.05 * described
        if held and self._contrary >= _STEPS_TO_END:
            return self._end("the wave stopped, leaving " + ("another rhythm" if beats else "no clear beats"))
        if now.time_s >= self._seen_s + _BLIND_STEPS_TO_END:
            return self._end("the signal became unusable")
        if held or self._balance < _STEPS_TO_RAISE:
            return []
        k, channels = (
            int(np.argmax(wave.concentration * like)),
            [self._names[k] for k in np.flatnonzero(like).tolist()],
        )
        usual = described if self._usual is None else self._usual
        names = ("spectral_concentration", "kurtosis", "dominant_frequency")
        evidence = [
            evidence_of(name, self._names[k], described[i, k], usual[i, k]) for i, name in enumerate(names)
        ]
        summary = (
            f"It looks like ventricular fibrillation, flutter or tachycardia, "
            f"from {max(self._began_s, 0):.0f} s on {channel_list(channels)}: "
            f"a wave of {60 * wave.frequency[k]:.0f} a minute without separate beats."
        )
        return [self.slot.open(now, self._began_s, channels, summary, evidence)]

    def interrupt(self) -> None:
        self._balance, self._contrary = 0.0, 0

    def _end(self, outcome: str) -> list[Alert]:
        self._balance = 0
        return self.slot.end(self._seen_s, outcome)
