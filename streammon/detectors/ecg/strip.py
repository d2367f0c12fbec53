"""The last seconds of a stream's ECG, with what the heart model reads in them."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal
from scipy.special import expit

from streammon.core.arrays import Floats, Ints, Mask, Singles
from streammon.detectors.ecg import model
from streammon.detectors.ecg.model import BEAT, FRAME_S, LENGTH, RATE, WINDOW_S, HeartModel
from streammon.detectors.signals.gaps import bridged

LOWEST_ECG_RATE = 50.0
_SPIKE = 5  # samples, 20 ms; also one period of the mains
_BLUR = 2.5  # samples
_RECENT = round(4 / FRAME_S)


class Peak(NamedTuple):
    """A place that may be a beat."""

    time_s: float
    frame: int
    chance: float


class Strip(NamedTuple):
    start_s: float
    waves: Floats  # leads by samples, at the model's rate
    smooth: Floats  # the same without pacemaker spikes and hum
    blurred: Floats  # the same, but low-passed, which keeps the narrowest QRS
    missing: Mask  # by sample: on every lead that is read
    log_odds: Singles  # frames by outputs
    peaks: list[Peak]
    clarity: Floats  # for each lead, from 0 to 1: how well it shows the beats by itself

    @property
    def end_s(self) -> float:
        return self.start_s + (LENGTH - 1) / RATE

    def sample(self, time_s: float) -> int:
        return min(max(round((time_s - self.start_s) * RATE), 0), LENGTH - 1)

    def mean(self, output: int, start_s: float, end_s: float) -> float:
        """Of the log odds, each limited so that no one frame decides."""
        first, last = (self.sample(time_s) // model.FRAME for time_s in (start_s, end_s))
        return float(self.log_odds[first : last + 1, output].clip(-6, 6).mean())

    def sizes(self, seconds: float) -> Floats:
        """Each lead's, from trough to peak, over the last `seconds`."""
        sizes: Floats = np.ptp(self.smooth[:, -round(seconds * RATE) :], axis=1)
        return sizes


class StripReader:
    def __init__(self, heart_model: HeartModel, rate: float) -> None:
        self._model, self.length = heart_model, int(WINDOW_S * rate) + 2
        at = self.length - 1 - np.arange(LENGTH)[::-1] * (rate / RATE)
        self._before: Ints = np.minimum(at.astype(np.int64), self.length - 2)
        self._share, self._nearest = at - self._before, np.rint(at).astype(np.int64)

    def read(self, windows: Floats, end_s: float, leads: Mask) -> Strip:
        """`windows` has `length` samples, with NaN in the gaps. At least one of the `leads` is to be read."""
        filled, missing = bridged(windows), np.isnan(windows[leads])[:, self._nearest]
        waves = filled[:, self._before] + self._share * np.diff(filled)[:, self._before]
        log_odds, lead_beats = self._model.read(model.inputs_of(waves[leads], missing))
        smooth = ndimage.uniform_filter1d([ndimage.median_filter(each, _SPIKE) for each in waves], _SPIKE)
        chances, own = expit(log_odds[-_RECENT:, BEAT]), expit(lead_beats[:, -_RECENT:])
        clarity = np.zeros(len(windows))
        clarity[leads] = np.minimum(own, chances).sum(axis=1) / (np.maximum(own, chances).sum(axis=1) + 0.1)
        start_s = end_s - (LENGTH - 1) / RATE
        return Strip(
            start_s,
            waves,
            smooth,
            ndimage.gaussian_filter1d(waves, _BLUR),
            np.asarray(missing.all(axis=0)),
            log_odds,
            peaks_of(log_odds, start_s),
            clarity,
        )


def peaks_of(log_odds: Singles, start_s: float) -> list[Peak]:
    chances = np.convolve(expit(log_odds[:, BEAT]), [0.25, 0.5, 0.25], "same")
    frames = signal.find_peaks(chances, 0.2, distance=4, prominence=0.1)[0]
    near = (frames[:, np.newaxis] + np.arange(-2, 3)).clip(0, len(chances) - 1)
    middles = (near * chances[near] ** 2).sum(axis=1) / (chances[near] ** 2).sum(axis=1)
    times_s = start_s + (middles + 0.5) * FRAME_S
    return list(map(Peak, times_s.tolist(), frames.tolist(), chances[frames].tolist()))
