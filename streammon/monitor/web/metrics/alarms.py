"""Metrics of alerts, their delivery, and the state directory."""

from collections.abc import Iterator

from prometheus_client import Metric

from streammon.alerts.alert import MONITOR, MONITOR_KINDS, PRIORITIES, TECHNICAL_KINDS
from streammon.monitor.monitor import Monitor
from streammon.monitor.sinks.mqtt import MqttSink
from streammon.monitor.web.metrics.families import by_key, family, single
from streammon.pipeline.alarms import alert_kinds


def _alerts(monitor: Monitor) -> Iterator[Metric]:
    tracker, labels = monitor.tracker, ("stream", "kind")
    kinds = [kind for kind in dict.fromkeys((*alert_kinds(), *TECHNICAL_KINDS)) if kind not in MONITOR_KINDS]
    counts = {(name, kind): each.counts.alerts[kind] for name, each in monitor.beds.items() for kind in kinds}
    pairs = counts | {(MONITOR, kind): monitor.own_alarms.counts[kind] for kind in MONITOR_KINDS}
    lasting = {(a.stream, a.kind) for a in tracker.active.values() if a.ended_s is None}
    unheeded = {(a.stream, a.kind) for a in tracker.active.values() if not a.acknowledged}
    yield family("alerts_total", "Alerts raised.", labels, pairs.items())
    yield family("alert_active", "1 while an alert is open.", labels, ((p, p in lasting) for p in pairs))
    yield family(
        "alert_unacknowledged",
        "1 while an alert is open or latched, and nobody has acknowledged it.",
        labels,
        ((pair, pair in unheeded) for pair in dict.fromkeys([*pairs, *unheeded])),
    )
    ranks = dict.fromkeys(pairs, 0)
    for alert in tracker.active.values():
        pair = alert.stream, alert.kind
        ranks[pair] = max(ranks.get(pair, 0), 1 + PRIORITIES.index(alert.priority))
    meaning = "The highest of those that are open or latched: 1 low, 2 medium, 3 high; else 0."
    yield family("alert_priority", meaning, labels, ranks.items())
    silences = {
        name: tracker.silence_left_s(name) for name in {*monitor.beds, *(name for name, _ in unheeded)}
    }
    yield by_key("silence_left_seconds", "Until the stream's alarms sound again.", "stream", silences)


def _arming(monitor: Monitor) -> Iterator[Metric]:
    states = {name: monitor.arming(bed) for name, bed in monitor.beds.items()}
    armed = (((name, kind), kind in on) for name, (on, off, _) in states.items() for kind in (*on, *off))
    reasons = (((name, *why), 1) for name, (_, off, _) in states.items() for why in off.items())
    standby = {name: bed.standby_left_s for name, bed in monitor.beds.items()}
    yield by_key("standby_left_seconds", "Until the stream is watched again.", "stream", standby)
    yield family("alarm_armed", "1 while this kind of alert could be raised.", ("stream", "kind"), armed)
    yield family("alarm_unarmed", "1 for the reason why it could not.", ("stream", "kind", "reason"), reasons)


def _delivery(monitor: Monitor) -> Iterator[Metric]:
    outboxes, log = monitor.publisher.outboxes, monitor.tracker.log
    yield by_key(
        "outbox_waiting",
        "Events that the sink has yet to get.",
        "sink",
        {o.name: o.waiting for o in outboxes},
    )
    yield by_key(
        "sink_up", "0 while the last attempt failed.", "sink", {o.name: not o.failure for o in outboxes}
    )
    yield by_key(
        "sink_failures_total", "Attempts that failed.", "sink", {o.name: o.failures for o in outboxes}
    )
    refused = {o.name: log.deliveries.count_refused(o.name) for o in outboxes}
    yield by_key("outbox_refused", "Events that the sink refused for good.", "sink", refused)
    yield single("log_unwritten", "Events that a full or slow disk has not taken.", log.writer.overdue_events)
    yield single("log_lost_total", "Unwritten events that memory could not hold either.", log.writer.lost)


def _broker(monitor: Monitor) -> Iterator[Metric]:
    for sink in (sink for sink in monitor.publisher.sinks if isinstance(sink, MqttSink)):
        dropped = {"alerts": monitor.tracker.log.writer.lost, "measures": sink.queue.dropped}
        yield single("mqtt_connected", "1 while the broker answers.", sink.connection.connected)
        yield by_key("mqtt_dropped_total", "Messages that a full queue dropped.", "topic", dropped)


def _files(monitor: Monitor) -> Iterator[Metric]:
    if checkpoints := monitor.storage.checkpoints:
        yield by_key("checkpoints_total", "What became of checkpoints.", "outcome", checkpoints.outcomes)
    if look_back := monitor.storage.look_back:
        yield single("look_back_bytes", "The size of the look-back store.", look_back.bytes)
        yield single("look_back_skipped_total", "Writes to it that failed.", look_back.skipped)
        yield single("look_back_displaced_total", "Pieces deleted early, for room.", look_back.displaced)
    if edf_files := monitor.storage.edf_files:
        yield single("recordings_bytes", "The size of all EDF files.", edf_files.bytes)
        yield single("recordings_deleted_total", "EDF files deleted for room or by age.", edf_files.deleted)
        yield by_key("recordings_skipped_total", "EDF files not written.", "reason", edf_files.skipped)


PARTS = (_alerts, _arming, _delivery, _broker, _files)
