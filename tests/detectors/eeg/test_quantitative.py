"""Each trend against its definition, on a signal whose value is known."""

import numpy as np
import pytest

import streammon

RATE = 256


def last(x, name, channels=("C3",), unit="uV", rate=RATE):
    measures = streammon.analyze(x, rate, list(channels), unit=unit, quick=True).measures
    return measures[name].to_numpy()[-len(channels) :]


def sines(seconds, *waves, rate=RATE):
    """Each is a frequency and an amplitude."""
    t = np.arange(seconds * rate) / rate
    return sum(size * np.sin(2 * np.pi * hz * t + hz) for hz, size in waves) + np.random.default_rng(
        0
    ).normal(0, 0.2, len(t))


@pytest.mark.parametrize("rate", [100, 256, 500])
@pytest.mark.parametrize(("hz", "gain"), [(10, 1), (3, 0.3**0.6), (14, 1.4**0.6), (0.9, 0), (25, 0)])
def test_the_aeeg_is_trough_to_peak_at_10_hz_and_rises_12_db_a_decade_from_2_to_15(hz, gain, rate):
    x = sines(25, (hz, 50), rate=rate)
    for margin in ("aeeg_lower", "aeeg_upper"):
        assert last(x, margin, rate=rate) == pytest.approx(100 * gain, abs=2.5)


def test_burst_suppression_gives_its_share_of_time_and_wide_margins():
    t = np.arange(70 * RATE) / RATE
    x = np.where(t % 5 < 2, sines(70, (10, 50)), sines(70, (10, 2)))
    assert last(x, "suppression_ratio") == pytest.approx(60, abs=1.5)
    assert last(x / 1e6, "suppression_ratio", unit="V") == pytest.approx(60, abs=1.5)
    assert (last(x, "aeeg_lower"), last(x, "aeeg_upper")) == pytest.approx((4, 100), abs=2.5)
    assert np.isnan(last(x, "suppression_ratio", unit=""))


@pytest.mark.parametrize(("quiet_s", "size"), [(0.4, 2), (0.8, 7)])
def test_a_suppression_lasts_half_a_second_within_5_microvolts(quiet_s, size):
    x = np.where(np.arange(40 * RATE) / RATE % 2 < quiet_s, sines(40, (10, size)), sines(40, (10, 50)))
    assert last(x, "suppression_ratio") == 0


def test_the_alpha_delta_ratio_is_one_of_powers():
    assert last(sines(25, (10, 20), (2.5, 40), (6, 30), (20, 30)), "alpha_delta_ratio") == pytest.approx(
        0.25, rel=0.03
    )


def test_the_asymmetry_is_the_directional_brain_symmetry_index_of_each_pair():
    x = np.random.default_rng(0).normal(0, 20, 25 * RATE)
    found = last(
        np.column_stack([2 * x, x, x, x, x]), "asymmetry", ["EEG T4-Ref", "EEG T3-Ref", "O1", "O2", "Cz"]
    )
    assert found == pytest.approx([0.6, 0.6, 0, 0, np.nan], abs=1e-3, nan_ok=True)


@pytest.mark.parametrize(("rate", "hum_hz", "step"), [(256, 100, 1e-6), (100, 50, 1e-6), (256, 0, 2)])
def test_isoelectric_eeg_is_suppressed_under_hum_and_on_a_coarse_converter(rate, hum_hz, step):
    x = step * np.round(sines(30, (1, 1.5), (hum_hz, 6), rate=rate) / step)
    assert last(x, "suppression_ratio", rate=rate) == 100
    assert np.isnan(last(0 * x, "suppression_ratio", rate=rate))


def test_equal_channels_in_different_units_are_symmetric():
    x = sines(25, (10, 30))
    found = last(np.column_stack([x, x / 1000]), "asymmetry", channels=["C3", "C4"], unit=["uV", "mV"])
    assert found == pytest.approx([0, 0], abs=0.01)


def test_volts_that_are_labelled_microvolts_give_no_suppression_ratio():
    assert np.isnan(last(sines(70, (10, 20)) / 1e6, "suppression_ratio"))
