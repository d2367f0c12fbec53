"""What a pipeline gives back."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from streammon.alerts.alert import Alert
from streammon.alerts.regime import Regime, Segment
from streammon.core.arrays import Floats, Ints, Mask
from streammon.detectors.dynamics.compared_measures import DIMENSION, NAMES
from streammon.detectors.dynamics.surrogate_jobs import SurrogateJob
from streammon.detectors.ecg.cardiac_alarms import HEART_COLUMNS
from streammon.detectors.eeg.quantitative import EEG_COLUMNS
from streammon.detectors.settings import AnalysisSettings
from streammon.detectors.signals.alarm import Heartbeat
from streammon.pipeline.custom_measures import Miss
from streammon.pipeline.window_measures import DIMENSION_COLUMNS, extra_columns

MAIN_COLUMNS = (*NAMES, "deviation", "seizure_evidence", *HEART_COLUMNS, "seizure_probability", *EEG_COLUMNS)
CURVE_COLUMNS = DIMENSION_COLUMNS[1:]
RESERVED_NAMES = frozenset(
    (
        *MAIN_COLUMNS,
        *CURVE_COLUMNS,
        *extra_columns(AnalysisSettings()),
        "time_s",
        "channel",
        "fault",
        "artefacts",
        "correlation_dimensions",
    )
)


class Measurement(NamedTuple):
    """Every channel's measures for the windows that end at `time_s`."""

    time_s: float
    channels: tuple[str, ...]
    columns: tuple[str, ...]  # MAIN_COLUMNS, and any further measures
    values: Floats  # channels by columns and then CURVE_COLUMNS; NaN where there is no value
    faults: Ints  # for each channel, an index into FAULTS
    dimension_due: Mask  # for each channel; between times, the last dimension still stands
    artefacts: Ints  # for each channel, flags of ARTEFACTS
    usual: Floats  # for each channel, the baseline's lower edge for each compared measure, and then its upper
    spectra: Floats  # for each channel, a column of its spectrogram
    seizure_burden_s: float = math.nan  # in the last hour; NaN without EEG
    rr: "Measurement | None" = None  # of the series of RR intervals, when it is due
    seizure_margin: float = math.nan  # the model's log odds over its threshold
    segment: Segment | None = None  # as far as is known by now

    def standing(self, before: "Measurement | None") -> "Measurement":
        """Without the curves, and with the dimension of `before` where that still stands."""
        values = self.values[:, : len(self.columns)].copy()
        if before is not None and before.channels == self.channels:
            stands = ~self.dimension_due & (self.faults == 0)
            values[stands, DIMENSION] = before.values[stands, DIMENSION]
        return self._replace(values=values)


@dataclass
class Results:
    measurements: list[Measurement] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)  # each new state of an alert
    surrogate_jobs: list[SurrogateJob] = field(default_factory=list)  # for the surrogate tests
    beats: list[Heartbeat] = field(default_factory=list)
    regimes: list[Regime] = field(default_factory=list)  # each new description of one
    custom_misses: list[Miss] = field(default_factory=list)
    skipped_dimensions: int = 0
    own_measurements: list[Measurement] = field(default_factory=list)  # on the researcher's own windows
    unmeasured: int = 0  # windows that only the clinical alarms saw, for want of the other kernels

    def extend(self, more: "Results") -> None:
        self.measurements += more.measurements
        self.own_measurements += more.own_measurements
        self.alerts += more.alerts
        self.surrogate_jobs += more.surrogate_jobs
        self.beats += more.beats
        self.regimes += more.regimes
        self.custom_misses += more.custom_misses
        self.skipped_dimensions += more.skipped_dimensions
        self.unmeasured += more.unmeasured
