"""A researcher's own window, step and rate, on simulated signal."""

import pickle

import numpy as np
import pytest

import streammon
from streammon.core.channels import make_layout
from streammon.detectors.settings import EXTRA_MEASURES, AnalysisSettings, MeasureSettings
from streammon.detectors.signals.resampling import Resampler
from streammon.measures.dimension import estimate_dimensions
from streammon.pipeline.pipeline import Pipeline
from streammon.research.simulation.eeg_events import coloured
from tests.support.ecg import with_fibrillation
from tests.support.signals import background, rows_of, with_rhythm

PAPERS = [
    "incremental_slope",
    "correlation_dimension",
    "ar_distance",
    "spectral_entropy",
    "wavelet_entropy",
    "amplitude",
]
NO_TESTS = {"surrogates": {"period_s": 0}}


def measured(x, rate, quick=True, **chosen):
    return streammon.analyze(
        x, rate, kind="eeg", quick=quick, config={"measures": chosen} | NO_TESTS
    ).measures


def test_a_row_holds_the_measures_of_its_window():
    x = background(30, 200)[:, 0].astype(np.float32)
    chosen = {"window_s": 2.5, "step_s": 0.25, "extra": EXTRA_MEASURES}
    table = streammon.analyze(x, 200, kind="other", config={"measures": chosen} | NO_TESTS).measures
    assert table.time_s.tolist() == np.arange(2.5, 30.1, 0.25).tolist()
    row, window = table[table.time_s == 20].iloc[0], x[3500:4000]
    for name in ("spectral_entropy", "wavelet_entropy", "incremental_slope", *EXTRA_MEASURES):
        per_second = 200 if name == "lyapunov_exponent" else 1
        assert row[name] == pytest.approx(per_second * getattr(streammon.measures, name)(window)), name
    expected = estimate_dimensions(window.astype(float), np.arange(2, 21), 3, 20)[-6:].mean()
    assert row.correlation_dimension == pytest.approx(expected)


def test_one_signal_at_four_rates_has_the_same_measures_at_a_common_one():
    x = coloured(np.random.default_rng(1), (60 * 12_800,), 12_800, lambda hz: (hz < 63) / np.hypot(hz, 3))
    names = [*PAPERS, *EXTRA_MEASURES]
    first, *others = (
        measured(x[:: 12_800 // rate], rate, False, rate_hz=128, extra=EXTRA_MEASURES)[names].abs().median()
        for rate in (128, 200, 256, 512)
    )
    assert first.notna().all()
    for other in others:
        assert other.to_dict() == pytest.approx(first.to_dict(), rel=0.03)


def test_a_wideband_recording_can_be_measured_whole():
    ripples = np.sin(2 * np.pi * 300 * np.arange(20_000) / 2000) + background(10, 2000)[:, 0] / 1000
    assert measured(ripples, 2000).amplitude.iloc[-1] < 0.01
    assert measured(ripples, 2000, rate_hz=1000).amplitude.iloc[-1] == pytest.approx(0.5**0.5, rel=0.01)


@pytest.mark.parametrize(("rate", "new_rate"), [(500, 128), (173.61, 100), (128, 128), (100, 256)])
def test_resampling_keeps_a_sine_and_delays_it_as_it_says(rate, new_rate):
    resampler, x = Resampler(1, rate, new_rate), np.sin(2 * np.pi * 31 * np.arange(2000) / rate)
    y = np.concatenate([resampler.process(rows_of(each)) for each in np.array_split(x, 333)])[:, 0]
    expected = np.sin(2 * np.pi * 31 * (np.arange(len(y)) / new_rate - resampler.delay_s))
    assert y[110:] == pytest.approx(expected[110:], abs=0.002)


def test_the_choices_change_no_alert_beat_or_regime():
    x = np.column_stack(
        [with_rhythm(background(90, 128), 40, 70, rate=128), with_fibrillation(90, 60, 90, 128)]
    )
    usual, own = (
        streammon.analyze(x, 128, ["C3", "ECG"], quick=True, config={"measures": chosen})
        for chosen in ({}, {"window_s": 10, "step_s": 0.5, "rate_hz": 100, "extra": ["sample_entropy"]})
    )
    assert {"seizure", "ventricular_arrhythmia"} <= {alert.kind for alert in usual.alerts}
    assert (own.alerts, own.beats.equals(usual.beats), own.segments.equals(usual.segments)) == (
        usual.alerts,
        True,
        True,
    )
    rates = [
        each.measures.query("time_s == 30 and channel == 'ECG'").heart_rate_bpm.item()
        for each in (usual, own)
    ]
    assert rates[0] == rates[1] > 0


def test_cuts_gaps_and_a_move_to_another_worker_change_nothing():
    x, layout = rows_of(background(40, 250, 2)), make_layout(250, ["C3", "C4"])
    settings = AnalysisSettings(
        measures=MeasureSettings(window_s=3, step_s=0.1, rate_hz=128, extra=("dfa_exponent",))
    )

    def rows(pieces):
        pipeline, found = Pipeline("bed", layout, settings), []
        for half in np.split(x, 2):
            for block in np.array_split(half, pieces):
                found += pipeline.feed(block, shed=True).own_measurements
            pipeline.skip(300 * 250)
            pipeline = pickle.loads(pickle.dumps(pipeline)) if pieces > 1 else pipeline
        return np.array([[each.time_s, *each.faults, *each.values.ravel()] for each in found])

    whole = rows(1)
    np.testing.assert_array_equal(whole, rows(77))
    after = whole[whole[:, 0] > 320]
    assert after[after[:, 1] == 0][0, 0] == pytest.approx(323 - 0.9, abs=0.05)  # a short gap is bridged


def test_a_flat_line_is_not_hidden_by_resampling():
    x = background(30, 200)[:, 0]
    x[3000:] = 7.3
    assert set(measured(x, 200, rate_hz=128).query("time_s > 20").fault) == {"flat"}


@pytest.mark.parametrize(
    ("chosen", "words"),
    [
        ({"step_s": 0.01}, "at least 0.1"),
        ({"extra": ["sampen"]}, "sample_entropy.*not 'sampen'"),
        ({"published": ["sample_entropy"]}, "published takes"),
        ({"window_s": 60}, "need 60 s"),
    ],
)
def test_a_bad_choice_is_named(chosen, words):
    with pytest.raises(ValueError, match=words):
        measured(background(20, 128), 128, **chosen)
