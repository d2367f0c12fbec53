"""Metrics of the streams' traffic and measures."""

import time
from collections.abc import Callable, Iterator

from prometheus_client import Metric

from streammon.detectors.signals.artefacts import artefact_names
from streammon.detectors.signals.faults import FAULTS
from streammon.monitor.beds.bed import Bed
from streammon.monitor.beds.chart import Chart
from streammon.monitor.monitor import Monitor
from streammon.monitor.web.metrics.families import by_key, family, single
from streammon.pipeline.custom_measures import FAILED, SLOW
from streammon.pipeline.results import MAIN_COLUMNS
from streammon.pipeline.window_measures import extra_columns


def _traffic(monitor: Monitor) -> Iterator[Metric]:
    streams, now = list(monitor.beds.values()), monitor.clock()
    per_stream: dict[str, tuple[str, Callable[[Bed], float]]] = {
        "samples_received_total": ("Rows accepted, duplicates left out.", lambda s: s.feed.received),
        "samples_missing_total": ("Rows that never came or had to be dropped.", lambda s: s.feed.missing),
        "stream_restarts_total": ("Restarts of the sender.", lambda s: max(s.feed.starts - 1, 0)),
        "stream_silent_seconds": ("Time since the last frame.", lambda s: now - s.feed.last_frame_at),
        "analysis_lag_seconds": ("Signal not yet analysed, read or unread.", lambda s: s.lag_s),
        "surrogate_windows_waiting": (
            "Windows queued for the tests.",
            lambda s: len(s.chart.tests) if s.chart else 0,
        ),
        "regime_changes_total": ("Changes from one regime to another.", lambda s: s.counts.regime_changes),
        "analysis_errors_total": ("Unexpected errors.", lambda s: s.counts.errors),
    }
    for name, (meaning, value) in per_stream.items():
        yield family(name, meaning, ("stream",), (((s.name,), value(s)) for s in streams))
    yield single("streams_retired_total", "Streams that were retired.", monitor.retired)
    yield single("buffer_bytes", "What counts against limits.memory_mb.", monitor.registry.bytes)
    yield by_key("frames_rejected_total", "Frames refused.", "reason", monitor.rejected)
    yield by_key("frames_dropped_total", "Valid frames with no place in order.", "reason", monitor.dropped)
    yield family(
        "windows_skipped_total",
        "Windows that were due but skipped under load, one for each channel.",
        ("stream", "measure"),
        [((s.name, "correlation_dimension"), s.counts.skipped_dimensions) for s in streams]
        + [((s.name, "surrogate_tests"), s.counts.skipped_tests) for s in streams]
        + [((s.name, "all_while_compiling"), s.counts.unmeasured) for s in streams if s.counts.unmeasured],
    )


def _current_charts(monitor: Monitor) -> Iterator[tuple[str, Chart]]:
    """The last values of a stream that has stopped would pass for its present ones."""
    for bed in monitor.beds.values():
        if bed.chart and not (bed.is_lost or (bed.standby_left_s and not bed.is_arriving)):
            yield bed.name, bed.chart


def _measures(monitor: Monitor) -> Iterator[Metric]:
    latest = [(name, chart.latest) for name, chart in _current_charts(monitor) if chart.latest]
    burdens = (((stream,), measurement.seizure_burden_s) for stream, measurement in latest)
    yield family("seizure_burden_seconds", "Time in seizure in the last hour.", ("stream",), burdens)
    regimes = (((stream,), each.segment.regime) for stream, each in latest if each.segment)
    yield family("regime", "The number of the present regime.", ("stream",), regimes)
    spoilt = (
        ((stream, channel, cause), 1)
        for stream, each in latest
        for channel, fault, flags in zip(each.channels, each.faults, each.artefacts.tolist(), strict=True)
        for cause in filter(None, (FAULTS[fault], *artefact_names(flags)))
    )
    yield family("artefact", "1 for each thing that spoils a window.", ("stream", "channel", "cause"), spoilt)
    latest = latest + [(stream, measurement.rr) for stream, measurement in latest if measurement.rr]

    def series(name: str) -> Iterator[tuple[tuple[str, ...], float]]:
        for stream, each in latest:
            values = each.values[:, each.columns.index(name)].tolist()
            yield from (
                ((stream, channel), value) for channel, value in zip(each.channels, values, strict=True)
            )

    custom = monitor.config.custom_measures
    for name in (name for name in (*MAIN_COLUMNS, *extra_columns(monitor.config)) if name not in custom):
        yield family(name, f"The latest {name.replace('_', ' ')}.", ("stream", "channel"), series(name))
    values = (((*labels, name), value) for name in custom for labels, value in series(name))
    yield family("custom_measure", "The latest value.", ("stream", "channel", "measure"), values)
    misses = (
        ((bed.name, name, cause), bed.counts.custom_misses[name, cause])
        for bed in monitor.beds.values()
        for name in custom
        for cause in (FAILED, SLOW)
    )
    yield family(
        "custom_measure_misses_total", "Windows without a value.", ("stream", "measure", "cause"), misses
    )


def _surrogate_tests(monitor: Monitor) -> Iterator[Metric]:
    findings = [
        ((name, result.channel, test), finding)
        for name, chart in _current_charts(monitor)
        for result in chart.surrogate_results()
        for test, finding in result.findings.items()
    ]
    labels = ("stream", "channel", "test")
    p_values = ((key, finding.p_value) for key, finding in findings)
    deviations = ((key, finding.deviation) for key, finding in findings)
    yield family("surrogate_p_value", "Of the latest surrogate test.", labels, p_values)
    yield family("surrogate_deviation", "From the surrogates, in standard deviations.", labels, deviations)
    natures = (
        ((name, channel, verdict), 1)
        for name, chart in _current_charts(monitor)
        for channel in chart.tests.latest
        if (verdict := chart.verdict(channel))
    )
    yield family(
        "nature", "1 for the verdict in the present regime.", ("stream", "channel", "verdict"), natures
    )


def _costs(monitor: Monitor) -> Iterator[Metric]:
    # A scrape runs on the event loop's thread.
    more = {"surrogate_tests": monitor.surrogates.spent_s, "event_loop": time.thread_time()}
    yield by_key("processor_seconds_total", "Processor time.", "stage", {**monitor.scheduler.spent_s, **more})


def _workers(monitor: Monitor) -> Iterator[Metric]:
    engine = monitor.engine
    pools = {"shared": engine.shared, "isolated": engine.isolated, "surrogate_tests": engine.testers}
    yield by_key(
        "workers", "Workers that answer.", "pool", {k: len(pool.workers) for k, pool in pools.items()}
    )
    if monitor.config.ray.address:
        yield single("ray_actors", "Actors for the beds that answer.", len(engine.shared.workers))
    name = "ray_moves_total" if monitor.config.ray.address else "worker_moves_total"
    yield by_key(name, "Streams that went to another worker.", "reason", engine.moves)


PARTS = (_traffic, _costs, _workers, _measures, _surrogate_tests)
