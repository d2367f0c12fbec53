"""Taking up, at the start, what the last monitor left in the state directory."""

import logging
import time

from streammon.alerts.slot import ended
from streammon.monitor.monitor import Monitor
from streammon.monitor.storage.checkpoint_format import Checkpoint

_NOT_RESUMED = "the monitor restarted, and could not follow it further"
_NOT_OF_THE_PIPELINE = ("stream_lost", "overload", "nature_change")

logger = logging.getLogger(__name__)


def resume(monitor: Monitor) -> None:
    """Afterwards each alert that is open in the log has a detector that can end it."""
    if monitor.storage.checkpoints is not None:
        monitor.storage.checkpoints.load_each(lambda *found: _restore(monitor, *found))
    followed = set(monitor.streams)
    for name in monitor.config.streams.expected:
        if name not in followed:
            awaited = monitor.registry.add(monitor.new_stream(name))
            awaited.watchdog.adopt(monitor.tracker.open_alerts(name), monitor.clock())
    for alert in list(monitor.tracker.active.values()):
        stream = monitor.streams.get(alert.stream)
        if alert.kind == "nature_change":
            has_detector = stream and alert.id in (a.id for a in stream.surrogate_queue.tester.open_alerts)
        else:
            has_detector = alert.stream in followed or (stream and alert.kind in _NOT_OF_THE_PIPELINE)
        if alert.ended_s is None and not has_detector:
            monitor.tracker.record(ended(alert, alert.raised_s, _NOT_RESUMED))
    settings, now = monitor.config.streams, monitor.clock()
    for stream in list(monitor.streams.values()):
        if now - stream.watchdog.heard_at > settings.retire_after_s and stream.name not in settings.expected:
            monitor.retire(stream)
    for name, stay in list(monitor.stays.open.items()):
        if (
            name not in monitor.streams
            and time.time() - max(stay.last_at, stay.began_at) > settings.retire_after_s
        ):
            monitor.stays.end(name)


def _restore(monitor: Monitor, checkpoint: Checkpoint, reached: int) -> None:
    name = checkpoint.stream
    if checkpoint.stay and checkpoint.stay != getattr(monitor.stays.open.get(name), "id", None):
        monitor.storage.forget(name)  # the monitor stopped between a reset and the new patient's checkpoint
        return
    stream, logged = monitor.new_stream(name), monitor.tracker.open_alerts(name)
    monitor.registry.reserve(name, checkpoint.layout)
    try:
        stream.restore(checkpoint, reached, [a for a in logged if a.kind not in _NOT_OF_THE_PIPELINE])
    except ValueError:
        monitor.registry.remove(name)
        raise
    stream.last_frame_at = monitor.clock() - max(0.0, time.time() - checkpoint.heard_at)
    stream.watchdog.adopt(logged, stream.last_frame_at)
    if not stream.stay.offsets:  # it is from before there were stays
        stream.stay.begin_stretch(0.0, 0.0)
    stream.stay.last_s = max(stream.stay.last_s, stream.status.time_s + stream.stay.offset_s)
    monitor.registry.add(stream).begin_recording(checkpoint.layout, monitor.storage, keeps_signal=True)
    if stream.recorder is not None:
        stream.recorder.note(alert for alert in logged if alert.kind not in _NOT_OF_THE_PIPELINE)
    monitor.warn_if_unwatched(name, checkpoint.layout)
    logger.info("%s: resumed from its checkpoint at %.0f s", name, stream.status.time_s)
