"""Which of a stream's alarms could be raised now, and why each of the others could not."""

from streammon.alerts.alert import TECHNICAL_KINDS
from streammon.alerts.arming import BAD_SIGNAL, BEHIND, LEARNING, NO_SIGNAL, STANDBY, SWITCHED_OFF, Unarmed
from streammon.monitor.beds.bed import LiveStream
from streammon.monitor.monitor import Monitor
from streammon.pipeline.alarms import alert_kinds
from streammon.pipeline.clinical import never_armed

_LATE_S, _BEHIND_S = 3.0, 10.0


def is_arriving(stream: LiveStream, now: float) -> bool:
    return stream.received > 0 and stream.watchdog.overdue_s(now) < _LATE_S


def is_behind(stream: LiveStream, now: float) -> bool:
    return stream.backlog.seconds > _BEHIND_S or bool(stream.watchdog.stuck_s(now))


def arming(monitor: Monitor, stream: LiveStream) -> tuple[list[str], Unarmed]:
    """Each kind of alert is in one of the two."""
    now, config, of_the_signal = monitor.clock(), monitor.config, alert_kinds()
    if not is_arriving(stream, now) or is_behind(stream, now):
        unarmed = dict.fromkeys(of_the_signal, BEHIND if is_arriving(stream, now) else NO_SIGNAL)
    elif stream.status.unarmed is None:
        unarmed = dict.fromkeys(of_the_signal, LEARNING)
    else:
        unarmed = dict(stream.status.unarmed)
        tests = stream.surrogate_queue
        if not any(each.verdict for each in tests.tester.verdicts.values()):
            unarmed["nature_change"] = LEARNING
        if tests.latest and all(result.fault for result in tests.latest.values()):
            unarmed["nature_change"] = BAD_SIGNAL
    if stream.standby_until is not None:
        unarmed = dict.fromkeys((*of_the_signal, "stream_lost"), STANDBY)
    unarmed |= dict.fromkeys(stream.settings.alarms.off, SWITCHED_OFF)
    unarmed |= never_armed(stream.layout) if stream.layout else {}
    needs = {
        "nature_change": config.surrogates.period_s,
        "delivery_failed": monitor.publisher.outboxes,
        "storage_full": config.state_dir,
    }
    unarmed |= {kind: SWITCHED_OFF for kind, need in needs.items() if not need}
    kinds = dict.fromkeys((*of_the_signal, *TECHNICAL_KINDS))
    return [kind for kind in kinds if kind not in unarmed], {k: unarmed[k] for k in kinds if k in unarmed}
