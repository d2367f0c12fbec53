import numpy as np
import pytest

from streammon.alerts.learnt import Learnt, PrecursorRule
from streammon.alerts.regime import Segment
from streammon.detectors.precursors.signs import channel_signs, stream_signs
from streammon.research.simulation.systems import ar_noise
from tests.support.signals import column, final_alerts, pipeline_for, rows_of, run


@pytest.mark.parametrize("coefficient", [0.3, 0.8])
def test_variance_and_autocorrelation_are_the_signal_s_own(coefficient):
    x = ar_noise(64 * 120, (coefficient,), seed=0)
    results = run(x, 64)
    spectra = np.array([each.spectra[0] for each in results.measurements])
    variance, correlation = np.nanmean(channel_signs(column(results, "amplitude"), spectra), axis=0)
    assert (variance, correlation) == pytest.approx((np.log(x.var()), coefficient), abs=0.1)


def test_a_change_of_regime_counts_only_once_it_is_decided():
    segments = [Segment(0, 1, 0), Segment(90, 2, 105), Segment(150, 1, 165)]
    rarities, changes = stream_signs(segments, np.array([100.0, 110, 120, 200]), 10).T
    assert rarities == pytest.approx([0, 90 / 110, 90 / 120, 60 / 200])
    assert changes.tolist() == [0, 6, 0, 0]


def test_a_rule_on_rising_autocorrelation_warns_live():
    x = rows_of(np.concatenate([ar_noise(64 * 700, (each,), seed=0) for each in (0.3, 0.9)]))[: 64 * 1100]
    pipeline = pipeline_for(x, 64, "eeg")
    rule = PrecursorRule(measure="autocorrelation", channel="c0", minutes=5, direction="rises", change=0.2)
    pipeline.learn(Learnt(precursor=rule))
    alerts = final_alerts(pipeline.feed(x), "precursor")
    (raised_s,) = (each.raised_s for each in alerts if each.evidence[0].measure == "autocorrelation_change")
    assert 700 < raised_s < 1000
