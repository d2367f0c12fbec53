import numpy as np
import pytest

from streammon.core.channels import make_layout
from streammon.detectors.settings import FilterSettings
from streammon.pipeline.display.montages import views_of
from streammon.pipeline.display.signal_buffer import SignalBuffer
from streammon.pipeline.display.traces import DisplayFilters, TraceRequest
from streammon.research.benchmarks.ward import CHANNELS

BANANA = "Fp1-F7 F7-T3 T3-T5 T5-O1 Fp2-F8 F8-T4 T4-T6 T6-O2 "
BANANA += "Fp1-F3 F3-C3 C3-P3 P3-O1 Fp2-F4 F4-C4 C4-P4 P4-O2 Fz-Cz Cz-Pz"
SCALP = dict(zip(CHANNELS, np.random.default_rng(0).normal(size=(19, 8)), strict=True))


def drawn(names, columns, montage, unit="uV"):
    layout = make_layout(256, names, unit=unit)
    view = views_of(layout, layout.units)[montage]
    return dict(zip(view.layout.names, view.apply(np.float32(columns).T, slice(None)).T, strict=True))


def difference(pair):
    return np.subtract(*(SCALP[name] for name in pair.split("-")))


@pytest.mark.parametrize("montage", ["longitudinal", "transverse"])
def test_bipolar_montages_come_in_clinical_order_and_in_microvolts(montage):
    rows = drawn(
        ["ECG", *(f"EEG {name}-REF" for name in CHANNELS)], [np.ones(8), *SCALP.values()], montage, "mV"
    )
    *pairs, last = rows
    assert (len(pairs), last, rows["ECG"][0]) == (18, "ECG", 1)
    assert " ".join(pairs).startswith(
        BANANA if montage == "longitudinal" else "F7-Fp1 Fp1-Fp2 Fp2-F8 F7-F3 F3-Fz"
    )
    for pair in pairs:
        assert rows[pair] == pytest.approx(1000 * difference(pair), abs=0.01)


def test_a_bipolar_recording_is_put_in_order_and_gives_only_the_pairs_that_follow_from_it():
    names = sorted(BANANA.split())
    columns = list(map(difference, names))
    assert " ".join(drawn(names, columns, "recorded")) == BANANA
    across = drawn(names, columns, "transverse")
    assert "F3-Fz" not in across
    assert across["F7-F3"] == pytest.approx(difference("F7-F3"), abs=1e-5)


def test_the_average_leaves_out_a_missing_channel():
    columns = np.array(list(SCALP.values()))
    columns[0, 3:] = np.nan
    rows = drawn(CHANNELS, columns, "average")
    assert np.nansum(list(rows.values()), axis=0) == pytest.approx(0, abs=1e-4)
    assert [name for name, x in rows.items() if np.isnan(x).any()] == ["Fp1-Avg"]
    assert np.diff(rows["C3-Avg"] - rows["O2-Avg"]) == pytest.approx(np.diff(difference("C3-O2")), abs=1e-4)


@pytest.mark.parametrize(("hz", "gain"), [(1, 0.5**0.5), (35, 0.5**0.5), (50, 0), (10, 1)])
def test_the_display_filters_halve_the_power_at_their_corners(hz, gain):
    buffer = SignalBuffer(make_layout(256, ["C3"]), 0)
    buffer.append(np.float32(np.sin(2 * np.pi * hz * np.arange(20 * 256) / 256))[:, np.newaxis])
    values = (
        TraceRequest(buffer, 10, 20)
        .traces(slice(None), FilterSettings(), own=DisplayFilters(1, 35, (50,)))
        .values
    )
    assert values.std() * 2**0.5 == pytest.approx(gain, abs=0.02)


def test_a_bipolar_montage_that_would_hide_many_electrodes_is_not_offered():
    layout = make_layout(256, ["F7", "F8", "T3", "T4", "C3", "C4", "O1", "O2"])
    assert list(views_of(layout, layout.units)) == ["recorded", "transverse", "average"]


def test_a_recorded_pair_is_shown_as_recorded_whatever_the_others_hold():
    names = BANANA.replace("C4-P4", "P4-C4").split()
    columns = np.random.default_rng(0).normal(size=(len(names), 8))  # as if clipped, so that no loop adds up
    rows = drawn(names, columns, "longitudinal")
    rows["P4-C4"] = -rows["C4-P4"]
    np.testing.assert_allclose([rows[name] for name in names], columns, rtol=1e-6)
