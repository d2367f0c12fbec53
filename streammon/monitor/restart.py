"""Taking up, at the start, what the last monitor left in the state directory."""

import logging

from streammon.alerts.alert import WATCHDOG_KINDS, Alert
from streammon.alerts.slot import ended
from streammon.monitor.beds.bed import Bed
from streammon.monitor.monitor import Monitor
from streammon.monitor.own_alarms import tells_of_damage
from streammon.monitor.storage.checkpoint_format import Checkpoint

_NOT_RESUMED = "the monitor restarted, and could not follow it further"

logger = logging.getLogger(__name__)


def resume(monitor: Monitor) -> None:
    """Afterwards each open stay has a bed, and each open alert a detector that can end it."""
    settings, tracker = monitor.config.streams, monitor.tracker
    if monitor.storage.checkpoints is not None:
        monitor.storage.checkpoints.load_each(lambda *found: _restore(monitor, *found))
    for name, stay in monitor.stays.open.items():
        if name not in monitor.beds:
            monitor.registry.add(monitor.new_bed(name)).resume(stay)
    for alert in list(tracker.active.values()):
        is_followed = tells_of_damage(alert) or _is_followed(alert, monitor.beds.get(alert.stream))
        if alert.ended_s is None and not is_followed:
            tracker.record(ended(alert, alert.raised_s, _NOT_RESUMED))
    for bed in list(monitor.beds.values()):
        if bed.silent_s > settings.retire_after_s and bed.name not in settings.expected:
            monitor.retire(bed)
        else:
            tracker.part_with_latched(bed.name, bed.occupied(), None)
    left_empty = {stay.stream: stay.left_empty for stay in monitor.stays.all.values()}  # the newest wins
    for name in (name for name in settings.expected if name not in monitor.beds):
        bed = monitor.registry.add(monitor.new_bed(name))
        if not left_empty.get(name):
            bed.admit()


def _restore(monitor: Monitor, checkpoint: Checkpoint, reached: int) -> None:
    name, stay = checkpoint.stream, monitor.stays.open.get(checkpoint.stream)
    is_unlogged = stay is None and checkpoint.stay not in monitor.stays.all
    if checkpoint.stay and checkpoint.stay != (stay and stay.id) and not is_unlogged:
        monitor.storage.forget(name)  # the monitor stopped between a stay's end and the deletion of this
        return
    monitor.registry.reserve(name, checkpoint.layout)
    bed = monitor.new_bed(name)
    try:
        # A checkpoint from before there were stays gets one, as does one whose log was lost.
        bed.resume(stay or monitor.stays.begin(name, began_at=checkpoint.heard_at), checkpoint, reached)
    except ValueError:
        monitor.registry.remove(name)
        raise
    monitor.registry.add(bed)
    logger.info("%s: resumed from its checkpoint at %.0f s", name, bed.status.time_s)


def _is_followed(alert: Alert, bed: Bed | None) -> bool:
    if bed is None or bed.chart is None or alert not in bed.open_alerts:
        return False
    if alert.kind == "nature_change":
        return alert.id in (each.id for each in bed.chart.tests.tester.open_alerts)
    return alert.kind in WATCHDOG_KINDS or bed.layout is not None
