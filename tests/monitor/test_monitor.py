"""The monitor without sockets, on a clock of the test's own."""

import itertools
import logging

import numpy as np
import pytest

from streammon.core.throttled_log import ThrottledLog
from streammon.monitor.beds import backlog
from streammon.monitor.sinks.mqtt import MeasuresQueue
from streammon.pipeline.pipeline import Pipeline
from tests.support.ecg import beat_times, ecg
from tests.support.frames import json_frame, json_frames
from tests.support.monitor import Outcome, Rig, slowed
from tests.support.signals import background, with_rhythm

EVENT = with_rhythm(background(100), 70, 100)


def test_bad_frames_and_other_streams_change_nothing_in_a_healthy_one():
    healthy = json_frames(EVENT, time=0)
    noise = itertools.cycle([b"junk", json_frame(data=[[1]]), json_frame(stream="other"), json_frame(v=9)])
    alone, amid = Outcome(healthy), Outcome(itertools.chain(*zip(healthy, noise, strict=False)))
    assert alone.alerts
    assert (amid.alerts, amid.measures_and_tests()) == (alone.alerts, alone.measures_and_tests())
    assert [amid.metric("frames_rejected_total", reason=r) for r in ("encoding", "data", "version")] == [
        25
    ] * 3


def test_samples_are_accounted_for():
    frames = json_frames(background(20))
    outcome = Outcome([*frames[:5], frames[3], frames[6], frames[5], *frames[9:]])
    assert outcome.metric("samples_received_total", stream="bed-1") == 18 * 64
    assert outcome.metric("samples_missing_total", stream="bed-1") == 2 * 64
    assert outcome.metric("frames_dropped_total", reason="duplicate") == 1
    assert outcome.metric("analysis_lag_seconds", stream="bed-1") == 0


def test_a_restart_with_other_channels_ends_the_open_alert_forgets_the_baseline_and_keeps_the_time_axis():
    outcome = Outcome([*json_frames(EVENT, run="a"), *json_frames(background(10, channels=2), run="b")])
    for kind in ("transition", "seizure"):
        states = [(state, alert.ended_s) for state, alert in outcome.alerts if alert.kind == kind]
        assert states == [("raised", None), ("ended", 100)]
    assert outcome.bed.chart.latest.time_s == 110
    assert outcome.bed.status.learning
    assert outcome.metric("alerts_total", stream="bed-1", kind="transition") == 1
    assert outcome.metric("alert_active", stream="bed-1", kind="transition") == 0
    assert outcome.metric("stream_restarts_total", stream="bed-1") == 1


def test_a_measure_without_a_value_is_absent_and_the_dimension_stands_between_updates():
    x = background(41, channels=2)
    x[-100:, 1] = 0
    outcome = Outcome(json_frames(x))
    for name in ("correlation_dimension", "incremental_slope", "ar_distance", "wavelet_entropy"):
        assert np.isfinite(outcome.metric(name, stream="bed-1", channel="c0"))
        assert outcome.metric(name, stream="bed-1", channel="c1") is None


@pytest.mark.parametrize(("wall_s_per_batch", "sheds"), [(1.0, False), (3.0, True)])
def test_windows_are_shed_only_when_analysis_is_slower_than_life(monkeypatch, wall_s_per_batch, sheds):
    outcome = slowed(monkeypatch, json_frames(EVENT, size=len(EVENT)), wall_s_per_batch)
    skipped = outcome.metric("windows_skipped_total", stream="bed-1", measure="correlation_dimension")
    assert skipped == (18 if sheds else 0)
    assert outcome.alerts


def test_a_full_backlog_refuses_frames_and_counts_them(monkeypatch):
    monkeypatch.setattr(backlog, "_MOST_BYTES", 5_000)
    outcome = Outcome(json_frames(background(20)))
    refused = outcome.metric("frames_rejected_total", reason="overload")
    assert refused > 0
    assert outcome.metric("samples_received_total", stream="bed-1") == (20 - refused) * 64


def test_an_error_in_the_analysis_is_counted_and_the_stream_goes_on(monkeypatch):
    feed = Pipeline.feed
    monkeypatch.setattr(Pipeline, "feed", lambda p, *rest: 1 / 0 if p.time_s == 6 else feed(p, *rest))
    outcome = Outcome(json_frames(EVENT))
    assert outcome.metric("analysis_errors_total", stream="bed-1") == 1
    assert outcome.alerts[0][1].onset_s == pytest.approx(70, abs=3)


@pytest.mark.parametrize(
    "part",
    [
        "measures.entropy.spectral_entropies",
        "pipeline.window_measures.DimensionMeasure.__call__",
        "detectors.signals.spectrogram.SpectrogramColumn.decibels",
        "detectors.dynamics.surrogate_jobs.Schedule.due",
        "detectors.signals.quality.QualityDetector.update",
        "detectors.dynamics.precursor.PrecursorDetector.update",
        "monitor.storage.recorder.Recorder.follow",
    ],
)
def test_a_part_that_always_fails_is_counted_and_stops_no_other(monkeypatch, part):
    monkeypatch.setattr(f"streammon.{part}", lambda *_: 1 / 0)
    outcome = Outcome(json_frames(EVENT))
    assert outcome.metric("analysis_errors_total", stream="bed-1") > 10
    assert outcome.metric("wavelet_entropy", stream="bed-1", channel="c0") > 0
    assert (outcome.kinds(), outcome.kinds("ended")) == (["seizure", "transition"], [])


def test_an_alert_goes_out_even_if_it_cannot_be_stored(caplog, tmp_path):
    with Rig(tmp_path) as rig:
        rig.log._file.database.execute("PRAGMA query_only = ON")
        rig.feed(json_frames(EVENT))
        assert rig.kinds() == ["seizure", "transition"]
    assert "sent but not kept" in caplog.text


def test_the_log_rate_is_bounded(caplog):
    times = iter([0, 1, 2, 11])
    log = ThrottledLog(logging.getLogger("test"), lambda: next(times))
    for number in range(4):
        log.log(logging.WARNING, "topic", f"line {number}")
    assert caplog.messages == ["line 0", "line 3 (and 2 like it before)"]


def test_a_full_queue_of_measures_counts_what_it_drops():
    outbox = MeasuresQueue(size=2)
    for _ in range(5):
        outbox.put("topic", b"")
    assert outbox.dropped == 3


def test_heart_rate_rr_measures_burden_and_artefacts_are_metrics():
    x = np.column_stack([ecg(beat_times((109, 180)), 110, 128), np.zeros(110 * 128)])
    outcome = Outcome(json_frames(x, rate=128, size=256, kind=["ecg", "eeg"]))
    assert outcome.metric("heart_rate_bpm", stream="bed-1", channel="c0") == pytest.approx(180, abs=2)
    assert outcome.metric("wavelet_entropy", stream="bed-1", channel="RR intervals") > 0
    assert outcome.metric("seizure_burden_seconds", stream="bed-1") == 0
    assert outcome.metric("artefact", stream="bed-1", channel="c1", cause="flat") == 1
    assert outcome.metric("alert_active", stream="bed-1", kind="tachycardia") == 1
