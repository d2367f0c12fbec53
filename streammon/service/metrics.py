"""The Prometheus collector. It reads the monitor's state at each scrape, so nothing goes stale."""

import math
from collections.abc import Callable, Iterable, Iterator

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from streammon.alerts.alert import ALERT_KINDS
from streammon.pipeline.results import MAIN_COLUMNS
from streammon.service.live_stream import LiveStream
from streammon.service.monitor import Monitor
from streammon.service.mqtt import MqttConnection
from streammon.signals.artefacts import artefact_names
from streammon.signals.faults import FAULTS

_Series = Iterable[tuple[tuple[str, ...], float]]


def make_registry(monitor: Monitor, mqtt: MqttConnection | None) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_MonitorCollector(monitor, mqtt))
    ProcessCollector(registry=registry)
    return registry


def _family(name: str, meaning: str, labels: tuple[str, ...], series: _Series) -> Metric:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"streammon_{name}", meaning, labels=labels)
    for label_values, value in series:
        if not math.isnan(value):
            family.add_metric(label_values, value)
    return family


def _by_key(name: str, meaning: str, label: str, counts: dict[str, int]) -> Metric:
    return _family(name, meaning, (label,), (((key,), count) for key, count in counts.items()))


class _MonitorCollector(Collector):
    def __init__(self, monitor: Monitor, mqtt: MqttConnection | None) -> None:
        self._monitor = monitor
        self._mqtt = mqtt

    def collect(self) -> Iterator[Metric]:
        yield from self._traffic()
        yield from self._alerts()
        yield from self._measures()
        yield from self._surrogate_tests()
        if self._mqtt is not None:
            dropped = {topic: outbox.dropped for topic, outbox in self._mqtt.outboxes.items()}
            yield _family("mqtt_connected", "1 while the broker answers.", (), [((), self._mqtt.connected)])
            yield _by_key("mqtt_dropped_total", "Messages that a full outbox dropped.", "topic", dropped)

    def _traffic(self) -> Iterator[Metric]:
        monitor, now = self._monitor, self._monitor.clock()
        streams = monitor.streams.values()
        per_stream: dict[str, tuple[str, Callable[[LiveStream], float]]] = {
            "samples_received_total": ("Rows accepted, duplicates left out.", lambda s: s.received),
            "samples_missing_total": ("Rows that never came or had to be dropped.", lambda s: s.missing),
            "stream_restarts_total": ("Clean stretches after the first.", lambda s: s.stretches - 1),
            "stream_silent_seconds": ("Time since the last frame.", lambda s: now - s.last_frame_at),
            "analysis_lag_seconds": ("Signal received and not yet analysed.", lambda s: s.backlog.seconds),
            "surrogate_windows_waiting": ("Windows queued for the tests.", lambda s: len(s.slow_lane)),
            "analysis_errors_total": ("Unexpected errors.", lambda s: s.errors),
        }
        for name, (meaning, value) in per_stream.items():
            yield _family(name, meaning, ("stream",), (((s.name,), value(s)) for s in streams))
        yield _by_key("frames_rejected_total", "Frames refused.", "reason", monitor.rejected)
        yield _by_key(
            "frames_dropped_total", "Valid frames with no place in order.", "reason", monitor.dropped
        )
        yield _family(
            "windows_skipped_total",
            "Windows that were due but shed under load, one for each channel.",
            ("stream", "measure"),
            [((s.name, "correlation_dimension"), s.skipped_dimensions) for s in streams]
            + [((s.name, "surrogate_tests"), s.slow_lane.skipped) for s in streams],
        )

    def _alerts(self) -> Iterator[Metric]:
        pairs = [(stream, kind) for stream in self._monitor.streams.values() for kind in ALERT_KINDS]
        raised = (((s.name, kind), s.alert_counts[kind]) for s, kind in pairs)
        active = (((s.name, kind), any(a.kind == kind for a in s.open_alerts.values())) for s, kind in pairs)
        yield _family("alerts_total", "Alerts raised.", ("stream", "kind"), raised)
        yield _family("alert_active", "1 while an alert is open.", ("stream", "kind"), active)

    def _measures(self) -> Iterator[Metric]:
        latest = [(stream.name, stream.latest) for stream in self._monitor.streams.values() if stream.latest]
        burdens = (((stream,), measurement.seizure_burden_s) for stream, measurement in latest)
        yield _family("seizure_burden_seconds", "Time in seizure in the last hour.", ("stream",), burdens)
        spoilt = (
            ((stream, channel, cause), 1)
            for stream, each in latest
            for channel, fault, flags in zip(each.channels, each.faults, each.artefacts.tolist(), strict=True)
            for cause in filter(None, (FAULTS[fault], *artefact_names(flags)))
        )
        yield _family(
            "artefact", "1 for each thing that spoils a window.", ("stream", "channel", "cause"), spoilt
        )
        latest = latest + [(stream, measurement.rr) for stream, measurement in latest if measurement.rr]
        for column, name in enumerate(MAIN_COLUMNS):
            series = (
                ((stream, channel), float(value))
                for stream, measurement in latest
                for channel, value in zip(measurement.channels, measurement.values[:, column], strict=True)
            )
            yield _family(name, f"The latest {name.replace('_', ' ')}.", ("stream", "channel"), series)

    def _surrogate_tests(self) -> Iterator[Metric]:
        findings = [
            ((stream.name, examination.channel, test), finding)
            for stream in self._monitor.streams.values()
            for examination in stream.examinations()
            for test, finding in examination.findings.items()
        ]
        labels = ("stream", "channel", "test")
        p_values = ((key, finding.p_value) for key, finding in findings)
        deviations = ((key, finding.deviation) for key, finding in findings)
        yield _family("surrogate_p_value", "Of the latest surrogate test.", labels, p_values)
        yield _family(
            "surrogate_deviation", "From the surrogates, in standard deviations.", labels, deviations
        )
