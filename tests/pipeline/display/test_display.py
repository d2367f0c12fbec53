import numpy as np
import pytest

from streammon.core.arrays import as_samples
from streammon.core.channels import make_layout
from streammon.detectors.settings import AnalysisSettings, FilterSettings
from streammon.pipeline.display.signal_buffer import SignalBuffer
from streammon.pipeline.display.traces import TraceRequest
from streammon.pipeline.display.trends import History
from tests.support.signals import background, column, pipeline_for, rows_of, run, with_rhythm


def traces(buffer, start_s, end_s):
    return TraceRequest(buffer, start_s, end_s).traces(slice(None), FilterSettings())


@pytest.mark.parametrize("rate", [250, 2048])
def test_traces_lose_offset_and_hum_keep_gaps_and_join_up(rate):
    t = np.arange(20 * rate) / rate
    x = 50 * np.sin(2 * np.pi * 10 * t) + 300 * np.sin(2 * np.pi * 50 * t) + 60_000
    buffer = SignalBuffer(make_layout(rate, ["C3", "Resp"]), 100.0)
    buffer.append(as_samples(np.column_stack([x, x])[: 15 * rate]))
    buffer.skip(rate)
    buffer.append(as_samples(np.column_stack([x, x])[16 * rate :]))
    whole, parts = traces(buffer, 105, 118), [traces(buffer, 105, 110.5), traces(buffer, 110.499, 118)]
    eeg, other = whole.values[:, : round(9 * whole.rate)]
    assert (whole.start_s, eeg.mean(), eeg.std()) == pytest.approx((105, 0, 50 / 2**0.5), abs=0.5)
    assert (other.min(), other.max()) == pytest.approx((x.min(), x.max()), abs=5)
    assert np.isnan(whole.values).sum(axis=1).tolist() == [whole.rate] * 2
    assert np.hstack([part.values for part in parts]) == pytest.approx(whole.values, abs=0.1, nan_ok=True)


def test_trends_hold_means_peaks_the_baseline_and_the_rhythm():
    results, history = (
        run(with_rhythm(background(200), 150, 200), 64, "eeg"),
        History(1, 1, AnalysisSettings(), 0.0, 0.0),
    )
    for measurement in results.measurements:
        history.add(measurement, 0.0)
    fine, coarse = history.resolutions[0].between(100, 200), history.resolutions[1].between(0, 200)
    assert (fine.times_s[[0, -1]].tolist(), coarse.times_s[[0, -1]].tolist()) == ([101, 200], [10, 200])
    assert fine.series("amplitude")[:, 0] == pytest.approx(column(results, "amplitude")[-100:])
    assert coarse.series("amplitude")[-1, 0] == pytest.approx(column(results, "amplitude")[-10:].mean())
    assert coarse.series("deviation")[-5, 0] == pytest.approx(column(results, "deviation")[-50:-40].max())
    (low, high), amplitude = coarse.band("amplitude"), coarse.series("amplitude")
    assert ((low < amplitude) & (amplitude < high))[[10, 19], 0].tolist() == [True, False]
    assert 0.8 * (coarse.spectra[-1, 0].argmax() + 0.5) == pytest.approx(5.3, abs=0.8)


def test_a_long_gap_leaves_nothing_old_in_the_trends():
    x, history = rows_of(background(30)), History(1, 1, AnalysisSettings(), 0.0, 0.0)
    pipeline = pipeline_for(x, 64)
    for results in (pipeline.feed(x), pipeline.skip(64 * 5_000), pipeline.feed(x)):
        for measurement in results.measurements:
            history.add(measurement, 0.0)
    trend = history.resolutions[0].latest(600)
    assert (trend.times_s[-1], np.isfinite(trend.series("amplitude")).sum()) == (5_060, 28)
