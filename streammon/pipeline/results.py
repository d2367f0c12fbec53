"""What a pipeline gives back."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from streammon.alerts.alert import Alert
from streammon.arrays import Floats, Ints, Mask
from streammon.detection.seizure_score import EegWindow
from streammon.detection.watched import DIMENSION, NAMES
from streammon.pipeline.specimens import Specimen
from streammon.pipeline.workers import DIMENSION_COLUMNS

HEART_COLUMNS = ("heart_rate_bpm", "sdnn_seconds", "rmssd_seconds")
MAIN_COLUMNS = (*NAMES, "deviation", "seizure_evidence", *HEART_COLUMNS)
COLUMNS = (*MAIN_COLUMNS, *DIMENSION_COLUMNS[1:])


class Measurement(NamedTuple):
    """Every channel's measures for the windows that end at `time_s`."""

    time_s: float
    channels: tuple[str, ...]
    values: Floats  # channels by COLUMNS; NaN where there is no value
    faults: Ints  # for each channel, an index into FAULTS
    dimension_due: Mask  # for each channel; between times, the last dimension still stands
    artefacts: Ints  # for each channel, flags of ARTEFACTS
    usual: Floats  # for each channel, the baseline's lower edge for each of NAMES, and then its upper
    spectra: Floats  # for each channel, a column of its spectrogram
    seizure_burden_s: float = math.nan  # in the last hour; NaN without EEG
    rr: "Measurement | None" = None  # of the series of RR intervals, when it is due

    def standing(self, before: "Measurement | None") -> "Measurement":
        """Only `MAIN_COLUMNS`, with the dimension of `before` where that still stands."""
        values = self.values[:, : len(MAIN_COLUMNS)].copy()
        if before is not None and before.channels == self.channels:
            stands = ~self.dimension_due & (self.faults == 0)
            values[stands, DIMENSION] = before.values[stands, DIMENSION]
        return self._replace(values=values)


class Heartbeat(NamedTuple):
    time_s: float
    channel: str


@dataclass
class Results:
    measurements: list[Measurement] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)  # each new state of an alert
    specimens: list[Specimen] = field(default_factory=list)  # for the surrogate tests
    beats: list[Heartbeat] = field(default_factory=list)
    eeg_windows: list[EegWindow] = field(default_factory=list)  # for trying other seizure settings
    skipped_dimensions: int = 0

    def extend(self, more: "Results") -> None:
        self.measurements += more.measurements
        self.alerts += more.alerts
        self.specimens += more.specimens
        self.beats += more.beats
        self.eeg_windows += more.eeg_windows
        self.skipped_dimensions += more.skipped_dimensions
