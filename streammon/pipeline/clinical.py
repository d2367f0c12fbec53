"""What only EEG and ECG get: quality, and the clinical alarms."""

import math

import numpy as np

from streammon.alerts.slot import AlertSlot, Moment
from streammon.arrays import Floats, Ints, Mask
from streammon.channels import Layout
from streammon.detection.precursor import PrecursorDetector
from streammon.detection.quality import QualityDetector
from streammon.detection.seizure import SeizureDetector
from streammon.detection.seizure_score import eeg_window
from streammon.pipeline.ecg import EcgAnalysis
from streammon.pipeline.group import ChannelGroup
from streammon.pipeline.results import COLUMNS, HEART_COLUMNS, Results
from streammon.pipeline.settings import AnalysisSettings
from streammon.signals.artefacts import MOVEMENT, NOISY, POP, WEAK, ArtefactFinder
from streammon.signals.faults import CLIPPED, NONE
from streammon.signals.qrs_envelope import LOWEST_ECG_RATE
from streammon.signals.spectra import LOWEST_EEG_RATE, Spectra, SpectrumMeter

_HEART = np.array([COLUMNS.index(name) for name in HEART_COLUMNS])
_SEIZURE, _AR, _ENTROPY = map(COLUMNS.index, ("seizure_evidence", "ar_distance", "spectral_entropy"))


class Clinical:
    """Rows here are those of the group of filtered channels."""

    KEPT = ("_origin_s", "_quality", "_finder", "ecg", "seizure", "_precursor")

    def __init__(
        self, stream: str, layout: Layout, group: ChannelGroup, settings: AnalysisSettings, start_s: float
    ) -> None:
        self._group, rate = group, group.plan.rate
        names, kinds, units = (
            [each[k] for k in group.indices] for each in (layout.names, layout.kinds, layout.units)
        )
        is_eeg = np.array(kinds) == "eeg"
        # A decimated sample stands at the last of the samples that it replaces.
        self._origin_s = start_s + (group.plan.factor - 1) / layout.rate
        self._quality = QualityDetector(stream, names, kinds)
        self._eeg = np.flatnonzero(is_eeg & (rate >= LOWEST_EEG_RATE))
        self._leads = np.flatnonzero(~is_eeg & (rate >= LOWEST_ECG_RATE))
        self.ecg = self.seizure = self._precursor = self._meter = self._finder = None
        if rate >= LOWEST_EEG_RATE:
            self._meter = SpectrumMeter(rate)
            self._finder = ArtefactFinder(rate, self._meter.length, is_eeg, units, settings.filter.mains_hz)
        if len(self._leads):
            self.ecg = EcgAnalysis(stream, [names[k] for k in self._leads], rate, settings.heart)
        if len(self._eeg):
            eeg_names = [names[k] for k in self._eeg]
            heart = self.ecg.evidence if self.ecg else lambda _onset_s: []
            self.seizure = SeizureDetector(stream, eeg_names, settings.seizure.sensitivity, heart)
            self._precursor = PrecursorDetector(stream, eeg_names)

    def write(self, filtered: Floats, position: int, results: Results) -> None:
        if self.ecg is not None:
            first_index = position // self._group.plan.factor
            with self._group.guard("beats"):
                results.beats += self.ecg.write(filtered[self._leads], first_index, self._origin_s)

    def step(self, now: Moment, values: Floats, faults: Ints, results: Results) -> Ints:
        """Fill in the clinical columns of `values`, and return each channel's artefacts."""
        artefacts = np.zeros(len(faults), np.int64)
        guard = self._group.guard
        if self._meter is not None and self._finder is not None:
            raw, filtered = self._group.latest(self._meter.length)
            spectra = self._meter.measure(filtered)
            # A convulsion may drive an amplifier to its rails, and must still be seen.
            present = (faults == NONE) | (faults == CLIPPED)
            with guard("artefacts"):
                artefacts = self._finder.find(raw, filtered, spectra, present)
            if self.ecg is not None:
                leads, hum = self._leads, self._finder.hum
                with guard("cardiac_alarms"):
                    windows = self._group.latest(self.ecg.meter.length)[1][leads]
                    heart, noisy, alerts = self.ecg.step(now, windows, faults[leads], hum[leads])
                    values[np.ix_(leads, _HEART)] = heart
                    artefacts[leads] |= NOISY * (noisy & present[leads])
                    results.alerts += alerts
            self._watch_eeg(
                now, values, Spectra(*(each[self._eeg] for each in spectra)), present, artefacts, results
            )
        with guard("signal_quality"):
            results.alerts += self._quality.update(now, faults, artefacts)
        return artefacts

    def burden_s(self, time_s: float) -> float:
        return self.seizure.burden_s(time_s) if self.seizure else math.nan

    @property
    def slots(self) -> list[AlertSlot]:
        of_eeg = [each.slot for each in (self.seizure, self._precursor) if each]
        return [self._quality.slot, *(self.ecg.slots if self.ecg else ()), *of_eeg]

    def _watch_eeg(
        self, now: Moment, values: Floats, spectra: Spectra, present: Mask, artefacts: Ints, results: Results
    ) -> None:
        if self.seizure is None or self._precursor is None:
            return
        rows, flags = values[self._eeg], artefacts[self._eeg]
        usable = present[self._eeg] & (flags & (WEAK | POP) == 0)
        with self._group.guard("seizure"):
            window = eeg_window(now.time_s, spectra, rows[:, _AR], rows[:, _ENTROPY], usable)
            results.eeg_windows.append(window)
            results.alerts += self.seizure.update(window, now.clock_origin)
            values[self._eeg, _SEIZURE] = self.seizure.level
        in_seizure = self.seizure.slot.alert is not None
        with self._group.guard("precursor"):
            results.alerts += self._precursor.update(now, rows, usable & (flags & MOVEMENT == 0), in_seizure)
