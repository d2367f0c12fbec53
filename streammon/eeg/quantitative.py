"""The usual EEG trends: amplitude-integrated EEG, suppression ratio, alpha/delta ratio and asymmetry."""

import numpy as np
from scipy import fft, signal

from streammon.alerts.alert import Alert
from streammon.arrays import Floats, Mask, kernel
from streammon.channels import microvolts_in
from streammon.eeg.electrodes import mirror_pairs
from streammon.saved_state import Schema
from streammon.settings import AnalysisSettings
from streammon.signals.alarm import Alarm, Channels, Observation
from streammon.signals.faults import NONE
from streammon.signals.gaps import bridged, missing_shares
from streammon.signals.quantiles import quantiles
from streammon.signals.spectra import LOWEST_EEG_RATE, tapered_spectra

EEG_COLUMNS = ("aeeg_lower", "aeeg_upper", "suppression_ratio", "alpha_delta_ratio", "asymmetry")

_WINDOW_S, _EPOCH_STEPS, _SUPPRESSION_STEPS = 4.0, 15, 60
_SUPPRESSED_UV, _SUPPRESSED_S = 5.0, 0.5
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
        self._left, self._right = mirror_pairs(channels.names)
        hz = fft.rfftfreq(self._length, 1 / channels.rate)
        self._taper = signal.windows.tukey(self._length, 0.5, sym=False)
        self._gain = _aeeg_gain(hz[: round(_ENVELOPE_RATE * _WINDOW_S)]) * 4 * _ENVELOPE_RATE / channels.rate
        edges = np.arange(_ASYMMETRY_HZ[0], min(_ASYMMETRY_HZ[1], int(hz[-1])) + 1)
        hz = hz[: round((_ASYMMETRY_HZ[1] + 1) * _WINDOW_S)]
        self._bands = ((hz[:, np.newaxis] >= edges[:-1]) & (hz[:, np.newaxis] < edges[1:])).astype(np.float64)
        self._envelopes = np.full((count, 2 * _EPOCH_STEPS), np.nan)
        self._powers = np.zeros((_EPOCH_STEPS, count, len(edges) - 1))
        self._suppressed = np.full((count, _SUPPRESSION_STEPS), np.nan)

    def update(self, seen: Observation) -> list[Alert]:
        with_gaps = seen.latest(self._length)
        usable = seen.present & (missing_shares(with_gaps) <= _MOST_BRIDGED)
        windows = bridged(with_gaps)
        spectra = tapered_spectra(windows, self._taper)[:, : len(self._bands)]
        values = (
            *self._aeeg(spectra, usable),
            self._suppression(with_gaps, seen.present),
            *self._ratios(spectra, usable),
        )
        for name, column in zip(EEG_COLUMNS, values, strict=True):
            seen.values[name][:] = np.where(seen.faults == NONE, column, np.nan)
        return []

    def interrupt(self, time_s: float) -> None:
        self._envelopes[:], self._powers[:], self._suppressed[:] = np.nan, 0, np.nan

    def _aeeg(self, spectra: Floats, usable: Mask) -> tuple[Floats, Floats]:
        """The margins of the envelope, from trough to peak, averaged over half seconds."""
        envelope = np.abs(fft.ifft(spectra[:, : len(self._gain)] * self._gain))
        halves = (
            envelope[:, 2 * _ENVELOPE_RATE : 3 * _ENVELOPE_RATE].reshape(len(spectra), 2, -1).mean(axis=2)
        )
        self._envelopes = np.hstack([self._envelopes[:, 2:], np.where(usable[:, np.newaxis], halves, np.nan)])
        lower, upper = quantiles(self._envelopes, (0.1, 0.9), _EPOCH_STEPS)
        return lower, upper

    def _suppression(self, with_gaps: Floats, usable: Mask) -> Floats:
        shares = _suppressed_shares(
            np.ascontiguousarray(with_gaps), self._limits, round(_SUPPRESSED_S * self._rate)
        )
        known = usable & np.isfinite(self._limits)
        self._suppressed = np.column_stack([self._suppressed[:, 1:], np.where(known, shares, np.nan)])
        counts = np.isfinite(self._suppressed).sum(axis=1)
        return np.asarray(
            100 * np.nansum(self._suppressed, axis=1) / np.where(counts >= _EPOCH_STEPS, counts, np.nan)
        )

    def _ratios(self, spectra: Floats, usable: Mask) -> tuple[Floats, Floats]:
        own = ((spectra.real**2 + spectra.imag**2) @ self._bands) * usable[:, np.newaxis]
        self._powers = np.concatenate([self._powers[1:], own[np.newaxis]])
        counts = self._powers[..., 0].astype(bool).sum(axis=0)
        power = self._powers.sum(axis=0) / np.where(counts > _EPOCH_STEPS // 2, counts, np.nan)[:, np.newaxis]
        alpha, delta = (power[:, low - 1 : high - 1].sum(axis=1) for low, high in (_ALPHA_HZ, _DELTA_HZ))
        left, right, asymmetry = power[self._left], power[self._right], np.full(len(power), np.nan)
        asymmetry[self._left] = asymmetry[self._right] = ((right - left) / (right + left + 1e-300)).mean(
            axis=1
        )
        return alpha / delta, asymmetry


def _aeeg_gain(hz: Floats) -> Floats:
    """From 2 to 15 Hz, rising by 12 dB a decade, and 1 at 10 Hz."""
    return np.asarray((hz / 10) ** 0.6 * np.interp(hz, (1.5, 2, 15, 16), (0, 1, 1, 0)))


@kernel
def _suppressed_shares(windows: Floats, limits: Floats, shortest: int) -> Floats:
    """Of the samples that came in the second that ended `shortest` ago. A gap does not end a suppression."""
    shares, length = np.empty(len(windows)), windows.shape[1]
    first, end = length - 3 * shortest, length - shortest
    for row in range(len(windows)):
        x, start, suppressed = windows[row], 0, 0
        for i in range(length + 1):
            if i == length or abs(x[i]) > limits[row]:
                if i - start >= shortest:
                    suppressed += np.isfinite(x[max(start, first) : max(min(i, end), first)]).sum()
                start = i + 1
        shares[row] = suppressed / np.float64(np.isfinite(x[first:end]).sum())
    return shares
