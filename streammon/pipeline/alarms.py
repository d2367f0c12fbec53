"""Every alarm on EEG or ECG, in the order in which they see each step."""

from streammon.detectors.dynamics.own_precursor import OwnPrecursor
from streammon.detectors.dynamics.precursor import PrecursorDetector
from streammon.detectors.ecg.cardiac_alarms import CardiacAlarms
from streammon.detectors.eeg.quantitative import QuantitativeEeg
from streammon.detectors.eeg.seizure import SeizureAlarm
from streammon.detectors.signals.alarm import Alarm
from streammon.detectors.signals.quality import QualityDetector

ALARMS: tuple[type[Alarm], ...] = (
    CardiacAlarms,
    SeizureAlarm,
    PrecursorDetector,
    OwnPrecursor,
    QualityDetector,
    QuantitativeEeg,
)


def alert_kinds() -> tuple[str, ...]:
    """All that a pipeline and its surrogate tests can raise."""
    return ("transition", "nature_change", *(kind for alarm in ALARMS for kind in alarm.RAISES))
