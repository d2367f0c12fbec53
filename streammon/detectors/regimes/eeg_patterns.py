"""An EEG regime in the field's words, from glances at some seconds of it."""

import math

import numpy as np
from scipy import fft, signal

from streammon.alerts.wording import channel_list
from streammon.core.arrays import Floats, Mask
from streammon.core.channels import microvolts_in
from streammon.detectors.eeg import electrodes
from streammon.detectors.regimes.tally import Averages
from streammon.detectors.signals.alarm import Channels
from streammon.detectors.signals.gaps import bridged

GLANCE_S = 12
_RATE, _HIGHEST_HZ = 64, 26
# A glance gives these for each channel, and then the logarithm of the power at each of `_HZ`.
_SUPPRESSED, _SIZE, _SHARPNESS, _DELTA, _DELTA_HZ, _PERIODIC, _PERIODIC_HZ, _SPECTRUM = range(8)
_HZ = np.arange(1, 19.6, 0.5)
# With so many channels, what they all share is taken off: the heartbeat, or a reference's own activity.
_MANY = 8
# Discharges are sought from 3 to 12 Hz, above the background's delta and below most of a heartbeat.
_DISCHARGES = np.interp(np.arange(_HIGHEST_HZ * GLANCE_S) / GLANCE_S, (2, 4, 10, 14), (0, 1, 1, 0))
_SUPPRESSED_UV, _SUPPRESSED_SHARE = 10.0, 0.15  # from trough to peak; without a unit, of the bursts' size
_LEAST_NOISE = 0.02  # of that; no amplifier is quieter, so the unit is wrong
_SUPPRESSION = ((0.95, "suppression"), (0.5, "burst suppression"), (0.2, "discontinuous EEG"))
# The autocorrelation after one period, of the signal and of its envelope; and the envelope's kurtosis.
_RHYTHMIC, _REPEATING, _SHARP = 0.37, 0.25, math.log(4.3)
_STANDS_OUT, _CLEAR = math.log(2), math.log(3)  # a rhythm's power, over that beside it
_FAINTEST = math.log(30)  # under the strongest wave; a fainter line is likely aliased mains
_HEARTBEAT_HZ = (0.7, 2.5)
_BANDS = ((4, "delta"), (7.6, "theta"), (13, "alpha"), (math.inf, "beta"))


class EegPatterns:
    def __init__(self, channels: Channels, is_scalp: bool | None) -> None:
        self._places = electrodes.places(channels.names, is_scalp)
        self.length, self._names = round(GLANCE_S * channels.rate), channels.names
        self._limits = np.array([_SUPPRESSED_UV / (microvolts_in(unit) or np.nan) for unit in channels.units])

    def glance(self, windows: Floats) -> Floats:
        """A row of traits for each channel, to be averaged over a regime."""
        is_whole = np.isnan(windows).mean(axis=1) < 0.4
        spectra = fft.rfft(bridged(windows))[:, : len(_DISCHARGES)] * (_RATE * GLANCE_S / self.length)
        x = fft.irfft(spectra, _RATE * GLANCE_S)
        sizes = np.ptp(x.reshape(len(x), -1, _RATE // 2), axis=2)
        has_unit = sizes.max(axis=1) > _LEAST_NOISE * self._limits
        limits = np.where(~has_unit, _SUPPRESSED_SHARE * np.sort(sizes)[:, -3], self._limits)
        suppressed = (sizes < limits[:, np.newaxis]).mean(axis=1)
        if is_whole.sum() >= _MANY:
            x -= np.median(x[is_whole], axis=0)
        waves = fft.irfft(fft.rfft(x)[:, : len(_DISCHARGES)] * _DISCHARGES, x.shape[1]) ** 2
        pieces = np.lib.stride_tricks.sliding_window_view(x, 2 * _RATE, axis=1)[:, ::_RATE]
        power = (np.abs(fft.rfft(pieces * np.hanning(2 * _RATE))) ** 2).mean(axis=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            shape = np.log([x.std(axis=1), (waves**2).mean(axis=1) / waves.mean(axis=1) ** 2])
            spectrum = np.log(power[:, (2 * _HZ).astype(np.int64)])
        envelope = signal.lfilter(np.hanning(16), 1, np.sqrt(waves))
        traits = np.column_stack([suppressed, *shape, *_repetition(x), *_repetition(envelope), spectrum])
        traits[~is_whole] = np.nan
        return traits

    def describe(self, glances: Averages) -> str:
        if not (known := np.isfinite(glances.means.sum(axis=1))).any():
            return ""
        suppressed = float(np.median(glances.means[known, _SUPPRESSED]))
        state = next((words for least, words in _SUPPRESSION if suppressed >= least), "")
        if state == "suppression":
            return state
        traits = np.where(known[:, np.newaxis], glances.means, 0.0)
        doubt = 1 / (1 + np.nan_to_num(glances.counts[:, 0]) ** 2)  # a glance or two show much by chance
        pattern = self._pattern(traits, doubt) or self._rhythm(traits[:, _SPECTRUM:], known, doubt)
        return f"{state} ({suppressed:.0%} suppressed), with {pattern}" if state else pattern

    def _pattern(self, traits: Floats, doubt: Floats) -> str:
        is_sharp = traits[:, _SHARPNESS] > _SHARP
        for words, column, least, is_shaped in (
            ("rhythmic delta", _DELTA, _RHYTHMIC, ~is_sharp),
            ("periodic discharges", _PERIODIC, _REPEATING, is_sharp),
        ):
            heights = traits[:, column] * is_shaped
            if (heights >= least + doubt / 4).sum() >= 1 + (len(heights) >= _MANY):
                lead, weights = heights.argmax(), heights**2 * np.exp(traits[:, _SIZE])
                hz = math.exp(traits[lead, column + 1] / traits[lead, column])
                if column == _PERIODIC and len(heights) < _MANY and _HEARTBEAT_HZ[0] < hz < _HEARTBEAT_HZ[1]:
                    words = "the heartbeat or periodic discharges"
                return f"{words} at {hz:.1f} Hz{self._where(weights, 0.4 * weights.max())}"
        return ""

    def _rhythm(self, spectra: Floats, known: Mask, doubt: Floats) -> str:
        rhythms = []
        for k in np.flatnonzero(known):
            least = spectra[k].max() - _FAINTEST
            peaks, found = signal.find_peaks(spectra[k], least, prominence=_STANDS_OUT + doubt[k], wlen=13)
            rhythms += [each for each in zip(found["prominences"], peaks, strict=True) if _HZ[each[1]] >= 4]
        if len(rhythms) >= 1 + (len(spectra) >= _MANY):
            prominence, peak = max(rhythms)
            power, hz = np.exp(spectra[:, peak]) * known, float(_HZ[peak])
            words = f"{'weak ' * bool(prominence < _CLEAR)}{_band(hz)} rhythm"
            return f"{words} at {hz:g} Hz{self._where(power, 0.4 * power.max())}"
        power = np.exp(spectra[known]).mean(axis=0)
        return (
            f"no clear rhythm, with power around {_band(_HZ[power.cumsum().searchsorted(power.sum() / 2)])}"
        )

    def _where(self, heights: Floats, least: float) -> str:
        order = [k for k in np.argsort(-heights, kind="stable").tolist() if heights[k] >= least]
        involved = [self._names[k] for k in order]
        if len(self._names) > 1 and (region := electrodes.region(order, self._places)):
            return f", {region}"
        return "" if len(involved) == len(self._names) else f" on {channel_list(involved)}"


def _band(hz: float) -> str:
    return next(words for limit, words in _BANDS if hz < limit)


def _repetition(x: Floats) -> tuple[Floats, Floats]:
    """The highest peak of the autocorrelation from 0.5 to 4 Hz; and that, times the logarithm of its rate."""
    power = np.abs(fft.rfft(x - x.mean(axis=1, keepdims=True), 1024)) ** 2
    correlation = fft.irfft(power)[:, : 2 * _RATE + 1]
    correlation /= correlation[:, :1] + 1e-300
    # A faster rhythm peaks again and again, but first before these lags.
    peaks = np.where(np.minimum.accumulate(correlation, axis=1) < 0.05, correlation, 0.0)
    lags = np.maximum((peaks >= 0.9 * peaks.max(axis=1, keepdims=True)).argmax(axis=1), 1)
    near = np.minimum(lags[:, np.newaxis] + np.arange(5), 2 * _RATE)
    lags = lags + np.take_along_axis(peaks, near, axis=1).argmax(axis=1)
    heights = np.maximum(peaks.max(axis=1) * (lags >= _RATE // 4), 1e-9)
    return heights, heights * np.log(_RATE / lags)
