"""Metrics of the streams' traffic and measures."""

import time
from collections.abc import Callable, Iterator

from streammon.detectors.signals.artefacts import artefact_names
from streammon.detectors.signals.faults import FAULTS
from streammon.monitor.beds.bed import LiveStream
from streammon.monitor.monitor import Monitor
from streammon.monitor.web.metrics.families import by_key, family, single
from streammon.monitor.workers.engine import ClusterEngine
from streammon.pipeline.custom_measures import FAILED, SLOW
from streammon.pipeline.results import MAIN_COLUMNS
from streammon.pipeline.window_measures import extra_columns


def _traffic(monitor: Monitor) -> Iterator[str]:
    streams, now = monitor.streams.values(), monitor.clock()
    per_stream: dict[str, tuple[str, Callable[[LiveStream], float]]] = {
        "samples_received_total": ("Rows accepted, duplicates left out.", lambda s: s.received),
        "samples_missing_total": ("Rows that never came or had to be dropped.", lambda s: s.missing),
        "stream_restarts_total": ("Restarts of the sender.", lambda s: max(s.stretches - 1, 0)),
        "stream_silent_seconds": ("Time since the last frame.", lambda s: now - s.last_frame_at),
        "analysis_lag_seconds": ("Signal received and not yet analysed.", lambda s: s.backlog.seconds),
        "surrogate_windows_waiting": ("Windows queued for the tests.", lambda s: len(s.surrogate_queue)),
        "analysis_errors_total": ("Unexpected errors.", lambda s: s.errors),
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
        [((s.name, "correlation_dimension"), s.skipped_dimensions) for s in streams]
        + [((s.name, "surrogate_tests"), s.surrogate_queue.skipped) for s in streams]
        + [((s.name, "all_while_compiling"), s.unmeasured) for s in streams if s.unmeasured],
    )


def _measures(monitor: Monitor) -> Iterator[str]:
    latest = [(stream.name, stream.latest) for stream in monitor.streams.values() if stream.latest]
    burdens = (((stream,), measurement.seizure_burden_s) for stream, measurement in latest)
    yield family("seizure_burden_seconds", "Time in seizure in the last hour.", ("stream",), burdens)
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
        ((stream.name, name, cause), stream.custom_misses[name, cause])
        for stream in monitor.streams.values()
        for name in custom
        for cause in (FAILED, SLOW)
    )
    yield family(
        "custom_measure_misses_total", "Windows without a value.", ("stream", "measure", "cause"), misses
    )


def _surrogate_tests(monitor: Monitor) -> Iterator[str]:
    findings = [
        ((stream.name, result.channel, test), finding)
        for stream in monitor.streams.values()
        for result in stream.surrogate_results()
        for test, finding in result.findings.items()
    ]
    labels = ("stream", "channel", "test")
    p_values = ((key, finding.p_value) for key, finding in findings)
    deviations = ((key, finding.deviation) for key, finding in findings)
    yield family("surrogate_p_value", "Of the latest surrogate test.", labels, p_values)
    yield family("surrogate_deviation", "From the surrogates, in standard deviations.", labels, deviations)


def _costs(monitor: Monitor) -> Iterator[str]:
    # A scrape runs on the event loop's thread.
    more = {"surrogate_tests": monitor.surrogates.spent_s, "event_loop": time.thread_time()}
    yield by_key("processor_seconds_total", "Processor time.", "stage", {**monitor.scheduler.spent_s, **more})


def _cluster(monitor: Monitor) -> Iterator[str]:
    if isinstance(engine := monitor.engine, ClusterEngine):
        yield single("ray_actors", "Actors that answer.", len(engine.pool.actors))
        yield by_key("ray_moves_total", "Streams that went to another actor.", "reason", engine.moves)


PARTS = (_traffic, _costs, _cluster, _measures, _surrogate_tests)
