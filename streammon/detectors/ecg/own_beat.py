"""This patient's usual beat with its P wave, which the model may doubt or mistake."""

import numpy as np

from streammon.core.arrays import Floats, Ints, Mask
from streammon.core.saved_state import Schema
from streammon.detectors.ecg.model import LENGTH, RATE
from streammon.detectors.ecg.strip import Peak, Strip

# In samples from the R peak: all that is kept, and the middles of the waves that are compared.
_SPAN = np.arange(-round(0.4 * RATE), round(0.2 * RATE))
_AT_P, _AT_QRS = np.arange(-round(0.32 * RATE), -round(0.07 * RATE)), np.arange(-18, 19)
_P_WAVE, _QRS = np.arange(-14, 15, 2), np.arange(-24, 25)
_FEWEST, _MEMORY = 4, 20
# What is left after the usual wave is taken off, as a share of the wave.
_SAME_P, _SAME_TINY_P, _SAME_QRS, _CLEARLY_QRS, _MARGIN = 0.45, 0.8, 0.35, 0.2, 0.1


class OwnBeat:
    STATE = Schema(wave="_wave", count="_count")

    def __init__(self, leads: int) -> None:
        self._wave, self._count = np.zeros((leads, len(_SPAN))), 0

    def learn(self, strip: Strip, time_s: float) -> None:
        self._count = min(self._count + 1, _MEMORY)
        self._wave += (_around(strip, time_s, _SPAN) - self._wave) / self._count

    def is_qrs(self, strip: Strip, peak: Peak) -> bool:
        return self._difference(strip, peak, _AT_QRS, _QRS, False) < _SAME_QRS

    def is_p_wave(self, strip: Strip, peak: Peak, is_tiny: bool = False) -> bool:
        """Not if it is rather the QRS at another gain. A tiny wave, being noisy, must be that clearly."""
        as_p = self._difference(strip, peak, _AT_P, _P_WAVE, False)
        if as_p >= (_SAME_TINY_P if is_tiny else _SAME_P):
            return False
        as_qrs = self._difference(strip, peak, _AT_QRS, _QRS, True)
        return as_p < _MARGIN + as_qrs or (is_tiny and as_qrs >= _CLEARLY_QRS)

    def _difference(self, strip: Strip, peak: Peak, middles: Ints, reach: Ints, at_any_gain: bool) -> float:
        if self._count < _FEWEST:
            return np.inf
        leads: Mask = strip.clarity >= strip.clarity.max() / 2
        wave, usual = _centred(_around(strip, peak.time_s, reach))[leads], self._pieces(middles, reach)[leads]
        if at_any_gain:
            gains = np.einsum("lmn,ln->lm", usual, wave) / (np.square(usual).sum(axis=2) + 1e-200)
            usual = usual * gains.clip(0)[..., np.newaxis]
        left = np.square(wave[:, np.newaxis] - usual).sum(axis=(0, 2)).min()
        return float(np.sqrt(left / (np.square(wave).sum() + 1e-200)))

    def _pieces(self, middles: Ints, reach: Ints) -> Floats:
        """Leads by middles by samples."""
        return _centred(self._wave[:, middles[:, np.newaxis] + reach - _SPAN[0]])


def repeats_exactly(strip: Strip, peak: Peak, lead: int) -> bool:
    """Whether two other peaks of the strip are the same wave, which noise never is."""
    reach, shifts = np.arange(-30, 60, 2), np.arange(-15, 16)[:, np.newaxis]
    wave = _centred(_around(strip, peak.time_s, reach)[lead])
    others = (
        _centred(_around(strip, each.time_s, reach + shifts)[lead]) for each in strip.peaks if each != peak
    )
    limit = (_SAME_QRS - _MARGIN) ** 2 * np.square(wave).sum()
    return sum(np.square(each - wave).sum(axis=1).min() < limit for each in others) >= 2


def _around(strip: Strip, time_s: float, reach: Ints) -> Floats:
    return strip.blurred[:, (strip.sample(time_s) + reach).clip(0, LENGTH - 1)]


def _centred(waves: Floats) -> Floats:
    return np.asarray(waves - waves.mean(axis=-1, keepdims=True))
