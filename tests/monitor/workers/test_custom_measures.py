import time

import numpy as np
import pytest

import streammon
from tests.support import processes
from tests.support.frames import json_frames
from tests.support.processes import ZmqSubscriber, assert_one_line, config_file, push, wait_until
from tests.support.signals import background, with_rhythm

SIGNAL = with_rhythm(background(130), 90, 130).astype(np.float32)
FUNCTIONS = """
import os
def peak(window): return abs(window).max()
def broken(window): return 1 / 0
def crashing(window): os._exit(1)
def endless(window):
    while True: pass
"""


def test_one_reaches_the_table_and_the_trends_with_the_window_and_the_rate():
    result = streammon.analyze(
        SIGNAL,
        64,
        kind="other",
        measures={"last": lambda x: x[-1], "seconds": lambda x, rate: len(x) / rate},
        quick=True,
    )
    np.testing.assert_array_equal(result.measures["last"], SIGNAL[4 * 64 - 1 :: 64, 0])
    assert set(result.measures.seconds) == {4}
    assert result._overview.trend.latest(1).series("last")[-1, 0] == SIGNAL[-1, 0]


@pytest.mark.parametrize("joins", [False, True])
def test_one_raises_a_transition_if_it_joins(joins):
    x = np.random.default_rng(0).normal(size=160 * 64)
    x[100 * 64 :] = np.round(8 * x[100 * 64 :]) / 8  # too fine a change for the built-in measures
    config = {"transition": {"custom_measures": ["levels"] * joins}}
    alerts = streammon.analyze(
        x, 64, kind="other", measures={"levels": lambda window: len(set(window))}, config=config, quick=True
    ).alerts
    assert [(a.evidence[0].measure, round(a.onset_s, -1)) for a in alerts] == [("levels", 100)] * joins


def spoiling(window):
    window[:] = 0
    raise KeyError("no band")


@pytest.mark.parametrize("function", [spoiling, lambda x: x, lambda x: "3"])
def test_one_that_fails_is_counted_and_reported_and_changes_nothing_else(function):
    plain, config = streammon.analyze(SIGNAL, 64, quick=True), {"transition": {"custom_measures": ["bad"]}}
    with pytest.warns(RuntimeWarning, match="on 127 of 127 windows, the measure bad raised"):
        result = streammon.analyze(SIGNAL, 64, quick=True, measures={"bad": function}, config=config)
    assert result.alerts == plain.alerts != []
    assert result.measures.drop(columns="bad").equals(plain.measures)


def test_offline_a_slow_one_is_reported_and_keeps_its_values():
    result = streammon.analyze(SIGNAL[: 4 * 64], 64, measures={"slow": lambda _: time.sleep(0.11) or 1})
    assert result.measures.slow.tolist() == [1]
    assert any("on 1 of 1 windows, the measure slow took over 100 ms" in note for note in result.notes)


def test_live_they_reach_every_output_and_the_bad_ones_cost_no_other_result(start_monitor, tmp_path):
    (file := tmp_path / "mine.py").write_text(FUNCTIONS)
    lines = [
        f'custom_measures.{name} = "{file.as_posix()}:{name}"'
        for name in ("peak", "broken", "crashing", "endless")
    ]
    monitor = start_monitor(*config_file(tmp_path, "\n".join(lines)))
    with ZmqSubscriber(monitor.published) as subscriber:
        push(monitor.samples, json_frames(SIGNAL))
        monitor.wait_for_samples("bed-1", len(SIGNAL))
        messages = wait_until(lambda: len(got := subscriber.on("measures", "bed-1")) >= 127 and got)[:127]
    offline = streammon.analyze(
        SIGNAL, 64, ["c0"], stream="bed-1", config={"custom_measures": {"peak": f"{file}:peak"}}
    )
    pairs = zip(
        (message["channels"]["c0"]["peak"] for message in messages), offline.measures.peak, strict=True
    )
    assert {live == expected for live, expected in pairs if live is not None} == {True}
    wait_until(lambda: len(monitor.json("/api/v1/alerts")) == 3)
    alerts = {alert["kind"]: alert for alert in monitor.json("/api/v1/alerts")}
    assert {alerts[alert.kind]["id"] for alert in offline.alerts} == {alert.id for alert in offline.alerts}
    assert (alerts["overload"]["priority"], "custom measure" in alerts["overload"]["summary"]) == (
        "low",
        True,
    )

    def misses(measure):
        return [
            monitor.metric("custom_measure_misses_total", stream="bed-1", measure=measure, cause=cause)
            for cause in ("failed", "slow")
        ]

    assert (sum(misses("broken")), sum(misses("crashing")), misses("endless")) == (127, 127, [0, 127])
    latest = monitor.json("/api/v1/streams/bed-1")["measures"]["c0"]["peak"]
    assert monitor.metric("custom_measure", stream="bed-1", channel="c0", measure="peak") == latest
    assert "peak" in monitor.json("/api/v1/streams/bed-1/trends")["series"]
    assert "the measure broken raised ZeroDivisionError" in monitor.stderr.read_text()


def test_one_that_cannot_be_loaded_stops_the_start_with_the_cause(tmp_path):
    flags = [*config_file(tmp_path, 'custom_measures.a = "math:absent"'), "--http=127.0.0.1:0"]
    result = processes.streammon("run", "--zmq=tcp://127.0.0.1:0", "--zmq-publish=", *flags)
    assert_one_line(result, "cannot load math:absent: AttributeError")
