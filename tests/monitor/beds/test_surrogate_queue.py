import threading

import numpy as np
import pytest

from streammon.detectors.dynamics.surrogate_results import TESTS
from streammon.monitor.beds import surrogate_queue
from streammon.monitor.workers import worker
from streammon.nonlinearity import iaaft
from streammon.research.simulation.systems import henon
from tests.support.frames import json_frames
from tests.support.monitor import Outcome, slowed
from tests.support.processes import ZmqSubscriber, push, wait_until
from tests.support.signals import background, with_rhythm

EVENT = with_rhythm(background(150), 70, 150)


def skipped(outcome):
    return outcome.metric("windows_skipped_total", stream="bed-1", measure="surrogate_tests")


def p_value(outcome):
    return outcome.metric("surrogate_p_value", stream="bed-1", channel="c0", test="dvv")


@pytest.mark.slow
def test_a_live_change_from_noise_to_a_nonlinear_series_with_its_spectrum_raises_an_alert(start_monitor):
    nonlinear = henon(500 * 50)
    x = np.concatenate([iaaft(nonlinear[: 280 * 50], 1, seed=0)[0], nonlinear])
    monitor = start_monitor()
    with ZmqSubscriber(monitor.published) as subscriber:
        push(monitor.samples, json_frames(x, rate=50, size=500, kind="other"))
        (alert,) = wait_until(
            lambda: [a for a in subscriber.on("alerts", "bed-1") if a["kind"] == "nature_change"]
        )
    assert (alert["priority"], alert["channels"], alert["raised_s"]) == ("low", ["c0"], 480)
    assert "from linear to nonlinear" in alert["summary"]
    assert monitor.metric("alerts_total", stream="bed-1", kind="nature_change") == 1
    p_values = {t: monitor.metric("surrogate_p_value", stream="bed-1", channel="c0", test=t) for t in TESTS}
    assert [p_values[test] for test in ("dvv", "band_phase", "slope")] == [0.05] * 3
    assert monitor.json("/api/v1/streams")[0]["nature"] == {"c0": "nonlinear"}


def test_measures_and_alerts_do_not_wait_for_a_test(monkeypatch):
    run_surrogate_tests, analysed = worker.run_surrogate_tests, threading.Event()
    monkeypatch.setattr(
        worker, "run_surrogate_tests", lambda *given: analysed.wait(60) and run_surrogate_tests(*given)
    )

    class Watching(Outcome):
        def measures(self, stream, message):
            super().measures(stream, message)
            if b'"time_s":150' in message and not analysed.is_set():
                self.before_any_test = len(self.alerts), self.bed.chart.surrogate_results()
                analysed.set()

    outcome = Watching(json_frames(EVENT))
    assert outcome.before_any_test == (2, [])
    assert [test["time_s"] for test in outcome.measures_and_tests()[1]] == [60, 88]
    assert skipped(outcome) == 0


def test_tests_are_shed_before_the_dimension_and_counted(monkeypatch):
    outcome = slowed(monkeypatch, json_frames(EVENT, size=len(EVENT)), 2.04)
    assert skipped(outcome) >= 1
    assert outcome.metric("windows_skipped_total", stream="bed-1", measure="correlation_dimension") == 0
    assert outcome.alerts


def test_a_full_lane_drops_its_oldest_and_counts_them(monkeypatch):
    monkeypatch.setattr(surrogate_queue, "_MOST_BYTES", 0)
    outcome = Outcome(json_frames(EVENT))
    assert (skipped(outcome), p_value(outcome)) == (3, None)


def test_a_test_that_fails_is_counted_and_costs_nothing_else(monkeypatch):
    monkeypatch.setattr(worker, "run_surrogate_tests", lambda *_: 1 / 0)
    outcome = Outcome(json_frames(EVENT))
    assert (skipped(outcome), outcome.metric("analysis_errors_total", stream="bed-1")) == (3, 3)
    assert outcome.alerts


@pytest.mark.parametrize(("gain", "has_value"), [(1.0, True), (0.0, False)])
def test_a_window_with_a_fault_leaves_no_p_value(gain, has_value):
    x = background(140)
    x[118 * 64 : 120 * 64] *= gain
    assert (p_value(Outcome(json_frames(x))) is not None) == has_value
