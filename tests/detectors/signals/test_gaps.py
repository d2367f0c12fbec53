"""Lost packets."""

import numpy as np
import pytest
from scipy import signal

from streammon.detectors.eeg.concealment import concealed
from streammon.detectors.signals.artefacts import BRIDGED
from streammon.detectors.signals.filters import CausalFilter
from streammon.detectors.signals.gaps import bridged
from tests.support.ecg import RATE, beat_times, ecg, fibrillation
from tests.support.signals import (
    background,
    column,
    final_alerts,
    pipeline_for,
    rows_of,
    run,
    with_loss,
    with_rhythm,
)

LOSSES = pytest.mark.parametrize("burst_s", [0.05, 0.5])


def test_a_short_gap_is_a_line_and_a_long_one_fades_to_the_mean():
    x = 5 + background(20)[:, 0]
    holed = x.copy()
    holed[100:102] = holed[500:700] = holed[-3:] = np.nan
    (filled,) = bridged(holed[np.newaxis])
    assert filled[99:103] == pytest.approx(np.linspace(x[99], x[102], 4), abs=0.1)
    assert filled[600] == pytest.approx(np.nanmean(holed), abs=0.01)
    np.testing.assert_array_equal(np.where(np.isnan(holed), np.nan, filled), holed)
    assert np.isfinite(filled).all()


@pytest.mark.parametrize("start", [0, 200, 448])
def test_for_the_seizure_model_a_rhythm_goes_on_through_a_burst(start):
    x = with_rhythm(background(4, 128, 2), 0, 4, (0, 1), 128, size=30).T
    holed, gap = x.copy(), slice(start, start + 64)
    holed[:, gap] = np.nan
    filled = concealed(holed, 128)
    assert np.corrcoef(filled[:, gap].ravel(), x[:, gap].ravel())[0, 1] > 0.85
    np.testing.assert_array_equal(np.where(np.isnan(holed), np.nan, filled), holed)


@pytest.mark.parametrize("gap", [13, 128])
def test_the_filters_come_out_of_a_gap_without_ringing_at_the_mains(gap):
    x = rows_of(60_000 + background(20, 256)[:, 0] + 100 * np.sin(2 * np.pi * 50 * np.arange(5120) / 256))
    holed = x.copy()
    holed[2_000 : 2_000 + gap] = np.nan
    whole, got = (CausalFilter(1, 256, 1, 0.5, [50]).process(each, 0)[0][0] for each in (x, holed))
    assert np.isnan(got).sum() == gap
    assert np.nanmax(np.abs(got - whole)) < 8


@LOSSES
def test_a_seizure_and_a_transition_come_on_time_and_the_windows_are_flagged(burst_s):
    x = with_rhythm(background(130, 128, 2), 90, 130, (0, 1), 128)
    whole, lossy = run(x, 128, "eeg"), run(with_loss(x, 128, 0.05, burst_s), 128, "eeg")
    raised_s = {alert.kind: alert.raised_s for alert in final_alerts(whole)}
    assert {alert.kind: alert.raised_s for alert in final_alerts(lossy)} == pytest.approx(raised_s, abs=3)
    assert set(raised_s) == {"seizure", "transition"}
    flagged = np.array([m.artefacts[0] & BRIDGED > 0 for m in lossy.measurements])
    assert flagged.mean() > 0.2
    assert np.isnan(column(lossy, "correlation_dimension")[flagged]).all()
    for name, tolerance in (("amplitude", 0.02), ("ar_distance", 0.15)):
        ratios = (column(lossy, name) / column(whole, name))[flagged]
        assert np.nanmedian(ratios) == pytest.approx(1, abs=tolerance)


@LOSSES
@pytest.mark.parametrize(
    ("kind", "rate"),
    [(None, 52), ("ventricular_arrhythmia", 0), ("asystole", 0), ("tachycardia", 150), ("bradycardia", 38)],
)
@pytest.mark.slow
def test_the_cardiac_alarms_come_and_no_other(kind, rate, burst_s):
    x = ecg(beat_times((60, 60), (59, rate)), 120)
    if kind == "ventricular_arrhythmia":
        x[60 * RATE :] += fibrillation(60)
    whole, lossy = (
        [a for a in final_alerts(run(each, RATE, "ecg")) if a.priority != "low"]
        for each in (x, with_loss(x, RATE, 0.05, burst_s))
    )
    assert [a.kind for a in lossy] == [a.kind for a in whole] == [kind] * bool(kind)
    assert [a.raised_s for a in lossy] == pytest.approx([a.raised_s for a in whole], abs=5)


def test_where_the_ringing_after_a_gap_would_bias_the_ar_distance_it_is_absent():
    x = signal.sosfilt(signal.butter(12, 30, fs=256, output="sos"), background(190, 256), axis=0)
    x += np.random.default_rng(0).normal(scale=0.003, size=x.shape)
    lossy = with_loss(x, 256, 0.02)
    lossy[110 * 256 :] = x[110 * 256 :]
    whole, got = (pipeline_for(x, 256, "eeg").feed(rows_of(each), shed=True) for each in (x, lossy))
    flagged = np.array([m.artefacts[0] & BRIDGED > 0 for m in got.measurements])
    assert np.isnan(column(got, "ar_distance")[flagged]).all()
    assert np.isfinite(column(got, "deviation")[70:]).all()
    assert column(got, "ar_distance")[-25:] == pytest.approx(column(whole, "ar_distance")[-25:], abs=0.1)
    assert not final_alerts(got)
