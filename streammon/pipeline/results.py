"""What a pipeline gives back."""

from dataclasses import dataclass, field
from typing import NamedTuple

from streammon.alerts.alert import Alert
from streammon.arrays import Floats, Ints, Mask
from streammon.detection.watched import NAMES
from streammon.pipeline.specimens import Specimen
from streammon.pipeline.workers import DIMENSION_COLUMNS

MAIN_COLUMNS = (*NAMES, "deviation")
COLUMNS = (*MAIN_COLUMNS, *DIMENSION_COLUMNS[1:])


class Measurement(NamedTuple):
    """Every channel's measures for the windows that end at `time_s`."""

    time_s: float
    channels: tuple[str, ...]
    values: Floats  # channels by COLUMNS; NaN where there is no value
    faults: Ints  # for each channel, an index into FAULTS
    dimension_due: Mask  # for each channel; between times, the last dimension still stands


@dataclass
class Results:
    measurements: list[Measurement] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)  # each new state of an alert
    specimens: list[Specimen] = field(default_factory=list)  # for the surrogate tests
    skipped_dimensions: int = 0

    def extend(self, more: "Results") -> None:
        self.measurements += more.measurements
        self.alerts += more.alerts
        self.specimens += more.specimens
        self.skipped_dimensions += more.skipped_dimensions
