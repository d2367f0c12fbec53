"""What every page of the dashboard asks for each second."""

import time
from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np

from streammon.alerts.alert import Alert
from streammon.alerts.arming import CLINICAL_KINDS, EMPTY, GRAVER_ALARM, NO_CHANNEL
from streammon.core.local_clock import utc_offset_s
from streammon.monitor.beds.bed import Bed
from streammon.monitor.monitor import Monitor
from streammon.pipeline.results import MAIN_COLUMNS

_NUMBERS = ("heart_rate_bpm", "ventricular_beats_per_minute", "seizure_probability")
_MOST_ALERTS = 500


def ward(monitor: Monitor) -> dict[str, Any]:
    tracker = monitor.tracker
    # Whatever else is left out, nothing that sounds is.
    active = sorted(tracker.active.values(), key=tracker.sounds)[::-1]
    return {
        "streams": [_tile(monitor, bed) for bed in monitor.beds.values()],
        "alerts": [_card(monitor, alert) for alert in active[:_MOST_ALERTS]],
        "silenced_s": {
            name: tracker.silence_left_s(name) for name in {*monitor.beds, *(a.stream for a in active)}
        },
        "problems": list(_problems(monitor)),
        "review_s": monitor.storage.reviewed and monitor.storage.reviewed.duration_s,
        # A file's clock is shown as it is written, wherever the browser is.
        "utc_offset_s": monitor.storage.reviewed
        and utc_offset_s(monitor.storage.reviewed.start_time or time.time()),
    }


def _card(monitor: Monitor, alert: Alert) -> dict[str, Any]:
    stay, bed = monitor.stays.all.get(monitor.tracker.stay_of(alert)), monitor.beds.get(alert.stream)
    is_earlier = stay is not None and bed is not None and bed.stay is not stay
    return {
        **msgspec.structs.asdict(alert),
        "sounding": monitor.tracker.sounds(alert),
        # Null, unless the bed has moved on from the alert's stay.
        "earlier_stay": {"id": stay.id, "label": stay.label} if stay and is_earlier else None,
    }


def _tile(monitor: Monitor, bed: Bed) -> dict[str, Any]:
    (armed, unarmed, watch), stay = monitor.arming(bed), bed.stay
    latest = bed.chart.latest if bed.chart and bed.is_arriving and not bed.is_behind else None
    numbers = {
        name: np.fmax.reduce(latest.values[:, MAIN_COLUMNS.index(name)]).item() if latest else None
        for name in _NUMBERS
    }
    return {
        "stream": bed.name,
        "state": watch,
        "armed": armed,
        "unarmed": unarmed,
        # What the tile names: the alarms that its channels should give it.
        "lacking": {
            kind: unarmed[kind]
            for kind in CLINICAL_KINDS
            if unarmed.get(kind, NO_CHANNEL) not in (NO_CHANNEL, GRAVER_ALARM, EMPTY)
        },
        "has_ecg": bed.layout is not None and "ecg" in bed.layout.kinds,
        "has_eeg": bed.layout is not None and "eeg" in bed.layout.kinds,
        **numbers,
        "seizure_burden_s": latest and latest.seizure_burden_s,
        "standby_s": bed.standby_left_s,
        "settings": bed.settings,
        "stay": stay and stay.id,
        "label": stay.label if stay else "",
        "first_s": stay and stay.first_s,
        "last_s": stay.last_s if stay else 0.0,
        "clock_origin": stay and stay.clock_origin,
        "silent_s": bed.silent_s,
        "lag_s": bed.lag_s,
    }


def _problems(monitor: Monitor) -> Iterator[str]:
    if not monitor.engine.can_alarm.is_set():
        yield "The monitor is starting, and analyses nothing yet."
    if monitor.tracker.log.writer.failure:
        yield f"Alerts are not being saved: {monitor.tracker.log.writer.failure}."
    for outbox in monitor.publisher.outboxes:
        if outbox.failure:
            yield f"Alerts are not reaching {outbox.name}: {outbox.failure}. They are kept for it."
        if count := monitor.tracker.log.deliveries.count_refused(outbox.name):
            yield f"{outbox.name} refused {count} message{'s' * (count != 1)}. See: streammon alerts refused"
    for problem in monitor.source_problems.values():
        yield f"No samples can come: {problem}."
    yield from monitor.other_problems.values()
