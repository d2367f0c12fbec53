import numpy as np
import pytest

from streammon.detectors.signals.filters import CausalFilter
from tests.support.signals import rows_of


def filtered(x, rate, factor=1, highpass_hz=0.5):
    return CausalFilter(1, rate, factor, highpass_hz, (50, 60)).process(rows_of(x), 0)[0][0]


def gain(hz, rate, factor=1):
    out = filtered(np.sin(2 * np.pi * hz * np.arange(20 * rate) / rate), rate, factor)
    return out[len(out) // 2 :].std() * np.sqrt(2)


@pytest.mark.parametrize(("rate", "factor"), [(256, 1), (1000, 4), (30_000, 117)])
def test_eeg_passes_and_drift_and_mains_do_not(rate, factor):
    assert [gain(hz, rate, factor) for hz in (3, 10, 30)] == pytest.approx([1, 1, 1], abs=0.02)
    assert gain(0.1, rate, factor) < 0.05
    assert max(gain(50, rate, factor), gain(60, rate, factor)) < 0.001


@pytest.mark.parametrize("hz", [140, 245, 5_000])
def test_decimation_does_not_alias(hz):
    assert gain(hz, 30_000, 117) < 0.001


def test_a_notch_above_the_nyquist_frequency_is_left_out():
    assert gain(14, 64) == pytest.approx(1, abs=0.01)  # where 50 Hz would fold to


def test_an_offset_causes_no_transient_at_the_start_or_after_a_gap():
    x = np.r_[np.full(500, 60_000.0), np.nan, np.full(499, -40_000.0)]
    out = filtered(x, 1000, 4)
    assert np.flatnonzero(np.isnan(out)).tolist() == [125]
    assert np.nanmax(np.abs(out)) < 1e-9


def test_the_offset_stays_when_the_high_pass_is_off():
    assert filtered(np.full(100, 7.0), 256, highpass_hz=0) == pytest.approx(7)


def test_nothing_looks_ahead():
    x = np.random.default_rng(0).normal(size=4_000)
    np.testing.assert_array_equal(filtered(x, 1000, 4)[:500], filtered(x[:2_000], 1000, 4))
