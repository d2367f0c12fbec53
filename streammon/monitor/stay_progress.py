"""Keeps a stay abreast of its stream: how far the signal has come, and when an alarm watched it."""

import time
from collections.abc import Sequence

from streammon.alerts.arming import LEARNING, STANDBY, SWITCHED_OFF
from streammon.alerts.stay import Stay
from streammon.core.channels import Layout
from streammon.monitor.workers.stream_analysis import Status

# For each kind of channel, the alarms that it is there for.
_WATCHERS = {"eeg": ("seizure",), "ecg": ("ventricular_arrhythmia", "asystole")}


def note_progress(stay: Stay, layout: Layout, status: Status, signal_s: float, off: Sequence[str]) -> None:
    """After a batch that ended with `signal_s` of signal."""
    end_s = status.time_s + stay.offset_s
    stay.last_s, stay.last_at = max(stay.last_s, end_s), time.time()
    if status.clock_origin is not None:
        stay.clock_origin = status.clock_origin - stay.offset_s
    for kind in (kind for kind in _WATCHERS if kind in layout.kinds):
        unarmed = dict.fromkeys(_WATCHERS[kind], LEARNING) if status.unarmed is None else status.unarmed
        lapses = [SWITCHED_OFF if alarm in off else unarmed.get(alarm, "") for alarm in _WATCHERS[kind]]
        lapse = STANDBY if status.in_standby else next(filter(None, lapses), "")
        stay.note_watch(kind, round(end_s - signal_s, 1), round(end_s, 1), lapse)
