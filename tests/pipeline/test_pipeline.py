import functools
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streammon import measures
from streammon.detectors.dynamics.compared_measures import NAMES
from streammon.detectors.dynamics.surrogate_tests import run_surrogate_tests
from streammon.detectors.signals.faults import FAULTS
from streammon.measures import pair_counts
from streammon.pipeline.channel_group import ChannelGroup
from streammon.pipeline.results import Results
from streammon.pipeline.window_plan import make_plan
from tests.support.ecg import beat_times, ecg
from tests.support.signals import background, column, pipeline_for, rows_of, run, with_rhythm


def faults(results, channel=0):
    return {m.time_s: FAULTS[m.faults[channel]] for m in results.measurements if m.faults[channel]}


def assert_same(results, expected):
    assert results.alerts == expected.alerts
    for got, wanted in zip(
        results.measurements + results.surrogate_jobs,
        expected.measurements + expected.surrogate_jobs,
        strict=True,
    ):
        np.testing.assert_equal(tuple(got), tuple(wanted))


@functools.cache
def eventful(rate):
    x = with_rhythm(background(88, rate, channels=2), 65, 88, channels=(0, 1), rate=rate)
    x[round(20.3 * rate) : round(20.9 * rate), 0] = np.nan
    x = np.column_stack([x, ecg(beat_times((87, 150)), 88, rate)])
    return rows_of(x), run(x, rate, ["eeg", "other", "ecg"])


@settings(max_examples=12)
@given(
    rate=st.sampled_from([50, 173.61, 700]),
    sizes=st.lists(st.one_of(st.integers(1, 9), st.integers(1, 20_000)), min_size=1, max_size=8),
)
@pytest.mark.slow
def test_cutting_a_signal_into_frames_differently_changes_no_result(rate, sizes):
    x, expected = eventful(rate)
    pipeline, results, position = pipeline_for(x, rate, ["eeg", "other", "ecg"]), Results(), 0
    for size in itertools.cycle(sizes):
        if position >= len(x):
            break
        results.extend(pipeline.feed(x[position : position + size]))
        position += size
    assert expected.alerts
    assert expected.surrogate_jobs
    assert {alert.kind for alert in expected.alerts} >= {"transition", "seizure"}
    assert results.beats == expected.beats != []
    assert_same(results, expected)


def test_at_256_hz_the_dimension_comes_every_2_s_from_4096_samples_and_the_rest_every_second():
    x = rows_of(background(22, 256))[:, 0]
    results = run(x, 256)
    times = np.array([m.time_s for m in results.measurements])
    assert times.tolist() == list(range(4, 23))
    assert times[np.isfinite(column(results, "correlation_dimension"))].tolist() == [16, 18, 20, 22]
    curve = [column(results, f"correlation_dimension_m{m}")[-1] for m in range(2, 21)]
    assert curve == pytest.approx(measures.correlation_dimension(x[-4096:]), rel=0.03)
    assert column(results, "correlation_dimension")[-1] == pytest.approx(np.mean(curve[-6:]))


@pytest.mark.parametrize("name", ["incremental_slope", "spectral_entropy", "wavelet_entropy"])
def test_the_live_measures_equal_the_public_functions(name):
    x = rows_of(np.round(background(60, 50), 1))[:, 0]
    x[1_000:1_100] = np.nan
    results = run(x, 50)
    whole = [not m.artefacts[0] for m in results.measurements]
    windows = [x[: round(m.time_s * 50)][-256:] for m in itertools.compress(results.measurements, whole)]
    assert column(results, name)[whole] == pytest.approx(
        list(map(getattr(measures, name), windows)), nan_ok=True
    )


@pytest.mark.parametrize("kind", ["eeg", "other"])
@pytest.mark.parametrize("rate", [50, 128, 250, 383, 500, 2048, 30_000])
def test_the_defaults_give_every_measure_at_any_rate(rate, kind):
    results = run(background(65, rate), rate, kind)
    assert results.measurements[-1].time_s == 65
    assert not results.alerts
    for name in (*NAMES, "deviation", *["seizure_evidence"] * (kind == "eeg")):
        assert np.isfinite(column(results, name)[-5:]).any(), name


@pytest.mark.parametrize("rate", [0.01, 1, 10, 50, 255, 5_000, 30_000, 200_000])
def test_windows_leave_no_sample_out(rate):
    plan = make_plan(rate, decimate=False)
    assert plan.window >= plan.step_s * plan.rate


@pytest.mark.parametrize(
    ("fault", "spoil"),
    [
        ("missing", lambda x: x * np.nan),
        ("flat", np.ones_like),
        ("clipped", lambda x: np.clip(9 * x, -12, 12)),
    ],
)
def test_a_spoilt_window_gives_no_value_but_a_reason(fault, spoil):
    x = background(40, channels=2)
    x[20 * 64 : 30 * 64, 0] = spoil(x[20 * 64 : 30 * 64, 0])
    results = run(x, 64, "eeg")
    assert [faults(results)[t] for t in range(24, 31)] == [fault] * 7
    assert set(faults(results)) <= set(range(21, 34))
    assert not faults(results, channel=1)
    for measurement in results.measurements:
        values = measurement.values[0]
        if fault == "clipped":  # which the seizure alarm sees through
            values = np.delete(
                values, [measurement.columns.index(f"seizure_{name}") for name in ("evidence", "probability")]
            )
        assert np.isnan(values).all() == (measurement.time_s in faults(results))


def test_a_long_gap_is_never_filled():
    x = rows_of(background(50))
    pipeline = pipeline_for(x, 64, "eeg")
    results = pipeline.feed(x[:1_000])
    results.extend(pipeline.skip(100))
    results.extend(pipeline.feed(x[1_100:]))
    x[1_000:1_100] = np.nan
    assert_same(results, run(x, 64, "eeg"))
    assert list(faults(results)) == [17, 18, 19, 20]


def test_a_gap_of_a_week_keeps_the_time_and_the_baseline():
    x = rows_of(background(140))
    pipeline = pipeline_for(x, 64, "eeg")
    pipeline.feed(x[: 70 * 64])
    assert len(pipeline.skip(7 * 86_400 * 64).measurements) < 200
    after = pipeline.feed(x[70 * 64 :])
    assert [m.time_s - 7 * 86_400 for m in after.measurements] == list(range(71, 141))
    assert np.isfinite(column(after, "deviation")[3:]).all()
    assert [(alert.kind, alert.ended_s is None) for alert in after.alerts] == [("signal_quality", False)]


def test_shedding_skips_only_the_dimension_and_counts_it():
    x = rows_of(background(20, 256, channels=3))
    results = pipeline_for(x, 256).feed(x, shed=True)
    assert results.skipped_dimensions == 3 * 3
    assert np.isnan(column(results, "correlation_dimension")).all()
    assert np.isfinite(column(results, "spectral_entropy")).all()


_T = np.arange(200 * 64) / 64
_RANDOM = np.random.default_rng(0)
ODD_SIGNALS = {
    "sine": np.sin(2 * np.pi * 8 * _T),
    "ramp": _T,
    "two values": (-1.0) ** np.arange(len(_T)),
    "rare pulses": _RANDOM.random(len(_T)) < 0.004,
    "decay to nothing": np.exp(-_T / 2),
    "huge": 1e37 * _RANDOM.normal(size=len(_T)),
    "tiny": 1e-42 * _RANDOM.normal(size=len(_T)),
}


@pytest.mark.parametrize("name", ODD_SIGNALS)
@pytest.mark.slow
def test_an_odd_signal_gives_a_finite_value_or_a_reason(name):
    results = run(np.column_stack([ODD_SIGNALS[name]] * 3), 64, ["eeg", "other", "ecg"])
    for measurement in results.measurements[1:]:
        short_window_measures = np.delete(measurement.values[:, :6], 1, axis=1)
        assert np.isfinite(short_window_measures).all(axis=1).tolist() == (measurement.faults == 0).tolist()
    for job in results.surrogate_jobs[:2]:
        surrogate_result = run_surrogate_tests(job, 19)
        assert bool(surrogate_result.fault) != bool(surrogate_result.findings)
        assert np.isfinite([finding[:3] for finding in surrogate_result.findings.values()]).all()


@pytest.mark.parametrize("rate", [256, 200])
def test_a_first_dimension_window_is_counted_while_it_fills_and_that_changes_no_result(monkeypatch, rate):
    def dimensions():
        return column(run(background(24, rate), rate), "correlation_dimension")

    count, new_samples = pair_counts.count_channels, []
    monkeypatch.setattr(
        pair_counts, "count_channels", lambda *given: new_samples.extend(given[-1][:, 2]) or count(*given)
    )
    spread = dimensions()
    assert (max(new_samples), np.isfinite(spread).sum()) == (8 * rate, 5)
    monkeypatch.setattr(ChannelGroup, "begin_first_dimension", lambda *_: None)
    np.testing.assert_array_equal(dimensions(), spread)
    assert max(new_samples) == 16 * rate
