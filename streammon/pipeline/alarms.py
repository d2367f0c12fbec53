"""Every alarm on EEG or ECG, in the order in which they see each step."""

from streammon.dynamics.own_precursor import OwnPrecursor
from streammon.dynamics.precursor import PrecursorDetector
from streammon.ecg.cardiac_alarms import CardiacAlarms
from streammon.eeg.quantitative import QuantitativeEeg
from streammon.eeg.seizure import SeizureAlarm
from streammon.signals.alarm import Alarm
from streammon.signals.quality import QualityDetector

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
