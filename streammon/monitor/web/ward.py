"""What every page of the dashboard asks for each second."""

from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np

from streammon.alerts.arming import CLINICAL_KINDS, GRAVER_ALARM, LEARNING, NO_CHANNEL, STANDBY
from streammon.monitor.beds.arming import arming, is_arriving, is_behind
from streammon.monitor.beds.bed import LiveStream
from streammon.monitor.monitor import Monitor
from streammon.pipeline.results import MAIN_COLUMNS

_NUMBERS = ("heart_rate_bpm", "ventricular_beats_per_minute", "seizure_probability")
_MOST_ALERTS = 500


def ward(monitor: Monitor) -> dict[str, Any]:
    tracker, now = monitor.tracker, monitor.clock()
    # Whatever else is left out, nothing that sounds is.
    active = sorted(tracker.active.values(), key=tracker.sounds)[::-1]
    return {
        "streams": [_tile(monitor, stream, now) for stream in monitor.streams.values()],
        "alerts": [
            {**msgspec.structs.asdict(a), "sounding": tracker.sounds(a)} for a in active[:_MOST_ALERTS]
        ],
        "silenced_s": {
            name: tracker.silence_left_s(name) for name in {*monitor.streams, *(a.stream for a in active)}
        },
        "problems": list(_problems(monitor)),
        "review_s": monitor.scheduler.file and monitor.scheduler.file.duration_s,
    }


def _tile(monitor: Monitor, stream: LiveStream, now: float) -> dict[str, Any]:
    arriving, behind, (armed, unarmed) = (
        is_arriving(stream, now),
        is_behind(stream, now),
        arming(monitor, stream),
    )
    lacking = {kind: unarmed[kind] for kind in CLINICAL_KINDS if kind in unarmed}
    latest, stay = stream.latest if arriving and not behind and len(stream.stays) == 1 else None, stream.stay
    numbers = {
        name: np.fmax.reduce(latest.values[:, MAIN_COLUMNS.index(name)]).item() if latest else None
        for name in _NUMBERS
    }
    standby_s = stream.standby_left_s(now)
    return {
        "stream": stream.name,
        "state": STANDBY if standby_s else _state(arriving, behind, stream.status.learning, lacking),
        "armed": armed,
        "unarmed": unarmed,
        # What the tile names: the alarms that its channels should give it.
        "lacking": {kind: why for kind, why in lacking.items() if why not in (NO_CHANNEL, GRAVER_ALARM)},
        "has_ecg": stream.layout is not None and "ecg" in stream.layout.kinds,
        "has_eeg": stream.layout is not None and "eeg" in stream.layout.kinds,
        **numbers,
        "seizure_burden_s": latest and latest.seizure_burden_s,
        "standby_s": standby_s,
        "settings": stream.settings,
        "stay": stay.id,
        "label": stay.label,
        "first_s": stay.first_s,
        "last_s": stay.last_s,
        "clock_origin": stay.clock_origin,
        "silent_s": now - stream.watchdog.heard_at,
        "lag_s": stream.backlog.seconds,
    }


def _state(arriving: bool, behind: bool, learning: bool, lacking: dict[str, str]) -> str:
    if not arriving or behind:
        return "behind" if arriving else "no signal"
    if len(lacking) == len(CLINICAL_KINDS) and LEARNING not in lacking.values():
        return "unwatched"
    return "learning" if learning else "quiet"


def _problems(monitor: Monitor) -> Iterator[str]:
    if not monitor.scheduler.can_alarm.is_set():
        yield "The monitor is starting, and analyses nothing yet."
    if monitor.tracker.log.failure:
        yield f"Alerts are not being saved: {monitor.tracker.log.failure}."
    for outbox in monitor.publisher.outboxes:
        if outbox.failure:
            yield f"Alerts are not reaching {outbox.name}: {outbox.failure}. They are kept for it."
        if count := monitor.tracker.log.deliveries.count_refused(outbox.name):
            yield f"{outbox.name} refused {count} message{'s' * (count != 1)}. See: streammon alerts refused"
    for problem in monitor.source_problems.values():
        yield f"No samples can come: {problem}."
