"""The usual EEG trends: amplitude-integrated EEG, suppression ratio, alpha/delta ratio and asymmetry."""

import numpy as np
from scipy import fft, signal

from streammon.alerts.alert import Alert
from streammon.core.arrays import Floats, Ints, Mask, kernel
from streammon.core.channels import microvolts_in
from streammon.core.saved_state import Schema
from streammon.detectors.eeg.electrodes import mirror_pairs, places
from streammon.detectors.settings import AnalysisSettings
from streammon.detectors.signals.alarm import Alarm, Channels, Observation
from streammon.detectors.signals.faults import NONE
from streammon.detectors.signals.gaps import bridged, missing_shares
from streammon.detectors.signals.spectra import LOWEST_EEG_RATE, tapered_spectra

EEG_COLUMNS = ("aeeg_lower", "aeeg_upper", "suppression_ratio", "alpha_delta_ratio", "asymmetry")

_WINDOW_S, _EPOCH_STEPS, _SUPPRESSION_STEPS = 4.0, 15, 60
_SUPPRESSED_UV, _SUPPRESSED_S = 5.0, 0.5
# No amplifier is quieter, and no EEG louder. Beyond these, the unit is wrong.
_POSSIBLE_UV = (0.08, 10_000.0)
# Suppression is judged in the EEG's own band, without the hum and muscle above it.
_BAND_HZ, _BAND_FILTER_S = 30.0, 0.15
_ALPHA_HZ, _DELTA_HZ, _ASYMMETRY_HZ = (8, 13), (1, 4), (1, 25)
# The envelope needs few samples, since nothing above 16 Hz passes.
_ENVELOPE_RATE = 16
_MOST_BRIDGED = 0.06


class QuantitativeEeg(Alarm):
    NAME, RAISES, WATCHES, LOWEST_RATE = "quantitative_eeg", (), ("eeg",), LOWEST_EEG_RATE
    STATE = Schema(envelopes="_envelopes", powers="_powers", suppressed="_suppressed")

    def __init__(self, channels: Channels, settings: AnalysisSettings) -> None:
        self.slots, count = [], len(channels.names)
        self._rate, self._length = channels.rate, round(_WINDOW_S * channels.rate)
        self._limits = np.array([_SUPPRESSED_UV / (microvolts_in(unit) or np.nan) for unit in channels.units])
        taps, edge_hz = round(_BAND_FILTER_S * channels.rate) | 1, min(_BAND_HZ, 0.4 * channels.rate)
        self._lowpass = signal.firwin(taps, edge_hz, fs=channels.rate)
        microvolts = [microvolts_in(unit) for unit in channels.units]
        self._gains = np.array([each or 1.0 for each in microvolts])[:, np.newaxis]
        pairs = np.column_stack(mirror_pairs(places(channels.names, settings.seizure.is_scalp)))
        self._pairs = pairs[[(microvolts[a] is None) == (microvolts[b] is None) for a, b in pairs]]
        hz = fft.rfftfreq(self._length, 1 / channels.rate)
        self._taper = signal.windows.tukey(self._length, 0.5, sym=False)
        gain = _aeeg_gain(hz[: round(_ENVELOPE_RATE * _WINDOW_S)]) * 4 * _ENVELOPE_RATE / channels.rate
        # From a spectrum to the analytic signal of the window's third second.
        self._analytic = fft.ifft(np.diag(gain))[:, 2 * _ENVELOPE_RATE : 3 * _ENVELOPE_RATE].astype(
            np.complex64
        )
        edges = np.arange(_ASYMMETRY_HZ[0], min(_ASYMMETRY_HZ[1], int(hz[-1])) + 1)
        hz = hz[: round((_ASYMMETRY_HZ[1] + 1) * _WINDOW_S)]
        self._bands = ((hz[:, np.newaxis] >= edges[:-1]) & (hz[:, np.newaxis] < edges[1:])).astype(np.float64)
        self._envelopes = np.full((count, 2 * _EPOCH_STEPS), np.nan)
        self._powers = np.zeros((_EPOCH_STEPS, count, len(edges) - 1))
        self._suppressed = np.full((count, _SUPPRESSION_STEPS), np.nan)

    def update(self, seen: Observation) -> list[Alert]:
        with_gaps, present = seen.latest(self._length), seen.present
        windows = bridged(with_gaps)
        usable = present if windows is with_gaps else present & (missing_shares(with_gaps) <= _MOST_BRIDGED)
        spectra, scales = tapered_spectra(windows, self._taper)
        scales = scales[:, np.newaxis]
        envelopes = np.abs(spectra[:, : len(self._analytic)] @ self._analytic) * scales
        power = np.square(np.abs(spectra[:, : len(self._bands)]) * scales * self._gains) @ self._bands
        found = np.full((len(EEG_COLUMNS), len(usable)), np.nan)
        _follow_envelopes(found[:2], self._envelopes, envelopes, usable)
        shortest = round(_SUPPRESSED_S * self._rate)
        sizes_uv = windows.std(axis=1) * self._gains[:, 0]
        limits = np.where((sizes_uv > _POSSIBLE_UV[0]) & (sizes_uv < _POSSIBLE_UV[1]), self._limits, np.nan)
        _follow_suppression(found[2], self._suppressed, with_gaps, limits, present, shortest, self._lowpass)
        _follow_powers(found[3:], self._powers, power, usable, self._pairs)
        # On a coarse converter, suppressed EEG has so few levels that it passes for clipped.
        percents = np.where(present, found[2], np.nan)
        found[:, seen.faults != NONE] = np.nan
        found[2] = percents
        for name, column in zip(EEG_COLUMNS, found, strict=True):
            seen.values[name][:] = column
        return []

    def interrupt(self, time_s: float) -> None:
        self._envelopes[:], self._powers[:], self._suppressed[:] = np.nan, 0, np.nan


def _aeeg_gain(hz: Floats) -> Floats:
    """From 2 to 15 Hz, rising by 12 dB a decade, and 1 at 10 Hz."""
    return np.asarray((hz / 10) ** 0.6 * np.interp(hz, (1.5, 2, 15, 16), (0, 1, 1, 0)))


@kernel
def _follow_envelopes(margins: Floats, halves: Floats, envelopes: Floats, usable: Mask) -> None:
    """The margins of the envelope, from trough to peak, averaged over half seconds."""
    ordered = np.empty(halves.shape[1])
    for row in range(len(halves)):
        own, count = halves[row], 0
        for half in range(2):
            mean = envelopes[row, half * _ENVELOPE_RATE // 2 : (half + 1) * _ENVELOPE_RATE // 2].mean()
            _shift_in(own, mean if usable[row] else np.nan)
        for k in range(len(own)):
            rank = 0
            for other in range(len(own)):
                rank += (own[other] < own[k]) | ((own[other] == own[k]) & (other < k))
            if not np.isnan(own[k]):
                ordered[rank], count = own[k], count + 1
        if count >= _EPOCH_STEPS:
            margins[0, row], margins[1, row] = ordered[int(0.1 * count)], ordered[int(0.9 * count)]


@kernel
def _follow_suppression(
    percents: Floats,
    shares: Floats,
    windows: Floats,
    limits: Floats,
    present: Mask,
    shortest: int,
    lowpass: Floats,
) -> None:
    for row in range(len(shares)):
        known = present[row] and np.isfinite(limits[row])
        _shift_in(
            shares[row], _suppressed_share(windows[row], limits[row], shortest, lowpass) if known else np.nan
        )
        total, count = 0.0, 0
        for share in shares[row]:
            if not np.isnan(share):
                total, count = total + share, count + 1
        if count >= _EPOCH_STEPS:
            percents[row] = 100 * total / count


@kernel
def _suppressed_share(x: Floats, limit: float, shortest: int, lowpass: Floats) -> float:
    """Of the samples that came in the second that ended `shortest` ago. A gap does not end a suppression."""
    first, end = len(x) - 3 * shortest, len(x) - shortest
    start, suppressed = max(first - shortest, 0), 0
    while start < end:
        loud = start + shortest - 1  # looking back from there passes over most samples
        while loud >= start and not abs(_in_band(x, loud, lowpass)) > limit:
            loud -= 1
        if loud < start:
            loud = start + shortest
            while loud < len(x) and not abs(_in_band(x, loud, lowpass)) > limit:
                loud += 1
            suppressed += _came(x[max(start, first) : min(loud, end)])
        start = loud + 1
    return suppressed / np.float64(_came(x[first:end]))


@kernel
def _in_band(x: Floats, at: int, lowpass: Floats) -> float:
    """One sample, filtered only when it is asked for, since most never are. NaN in a gap."""
    total, first = 0.0, at - len(lowpass) // 2
    for k in range(len(lowpass)):
        is_there = 0 <= first + k < len(x) and not np.isnan(x[first + k])
        total += lowpass[k] * (x[first + k] if is_there else x[at])
    return total


@kernel
def _follow_powers(found: Floats, powers: Floats, latest: Floats, usable: Mask, pairs: Ints) -> None:
    """The alpha/delta ratio and the asymmetry, from the mean power in each hertz."""
    mean, hertz = np.zeros(latest.shape), latest.shape[1]
    for row in range(len(latest)):
        count = 0
        for step in range(_EPOCH_STEPS):
            for k in range(hertz):
                is_last = step == _EPOCH_STEPS - 1
                powers[step, row, k] = latest[row, k] * usable[row] if is_last else powers[step + 1, row, k]
                mean[row, k] += powers[step, row, k]
            count += powers[step, row, 0] != 0
        for k in range(hertz):
            mean[row, k] /= count if count > _EPOCH_STEPS // 2 else np.nan
        alpha, delta = (
            mean[row, _ALPHA_HZ[0] - 1 : _ALPHA_HZ[1] - 1],
            mean[row, _DELTA_HZ[0] - 1 : _DELTA_HZ[1] - 1],
        )
        found[0, row] = alpha.sum() / delta.sum()
    for left, right in pairs:
        total = 0.0
        for k in range(hertz):
            total += (mean[right, k] - mean[left, k]) / (mean[right, k] + mean[left, k] + 1e-300)
        found[1, left] = found[1, right] = total / hertz


@kernel
def _shift_in(history: Floats, value: float) -> None:
    for k in range(len(history) - 1):
        history[k] = history[k + 1]
    history[-1] = value


@kernel
def _came(x: Floats) -> int:
    count = 0
    for i in range(len(x)):
        count += not np.isnan(x[i])
    return count
