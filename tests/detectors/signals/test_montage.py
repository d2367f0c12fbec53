import numpy as np
import pytest

from streammon.core.channels import make_layout
from streammon.detectors.signals.montage import Derivation, Montage, montage_for

LAYOUT = make_layout(256, ["EEG Fp1-Ref", "ECG", "EEG F7-Ref", "EEG T3-Ref", "A1"], unit="uV")
ROW = np.array([[1, 100, 2, 4, 9]], np.float32)


def derived(rows=ROW, **montage):
    derivation = Derivation(LAYOUT, Montage(**montage))
    return dict(zip(derivation.layout.names, derivation.apply(rows)[0].tolist(), strict=True))


@pytest.mark.parametrize(
    ("montage", "expected"),
    [
        ({"channels": ("t7", "ecg")}, {"EEG T3-Ref": 4, "ECG": 100}),
        ({"rename": {"T3": "left"}, "exclude": ("Fp1", "F7", "A1")}, {"ECG": 100, "left": 4}),
        ({"reference": "bipolar"}, {"Fp1-F7": -1, "F7-T3": -2, "ECG": 100}),
        ({"reference": "T7-A1, Fp1-T3"}, {"T3-A1": -5, "Fp1-T3": -3, "ECG": 100}),
        ({"reference": "A1+Fp1", "channels": ("F7",)}, {"EEG F7-Ref": -3}),
        ({"reference": "A1", "channels": ("F7",)}, {"EEG F7-Ref": -7}),
        ({"reference": "average", "exclude": ("A1", "Fp1")}, {"EEG F7-Ref": -1, "EEG T3-Ref": 1, "ECG": 100}),
    ],
)
def test_a_montage_gives_its_channels(montage, expected):
    assert derived(**montage) == expected


def test_one_lost_lead_leaves_the_average_of_the_others():
    values = derived(ROW * [1, 1, np.nan, 1, 0 + 7 / 9], reference="average")
    assert (values["EEG Fp1-Ref"], np.isnan(values["EEG F7-Ref"])) == (pytest.approx(-3), True)


def test_an_average_does_not_depend_on_the_framing():
    rows = np.random.default_rng(0).normal(size=(50, 40)).astype(np.float32) ** 9
    derivation = Derivation(make_layout(256, [f"e{k}" for k in range(40)]), Montage(reference="average"))
    np.testing.assert_array_equal(
        derivation.apply(rows), [derivation.apply(row[np.newaxis])[0] for row in rows]
    )


def test_a_new_name_can_tell_the_kind():
    assert Derivation(LAYOUT, Montage(rename={"A1": "EOG"})).layout.kinds == (
        "eeg",
        "ecg",
        "eeg",
        "eeg",
        "other",
    )


@pytest.mark.parametrize(
    ("layout", "montage", "complaint"),
    [
        (LAYOUT, {"channels": ("Oz",)}, "no channel 'Oz' to choose"),
        (LAYOUT, {"reference": "avg"}, "'avg' is no pair"),
        (make_layout(9, ["C3"]), {"exclude": ("C3",)}, "every channel"),
        (make_layout(9, ["a", "b"]), {"reference": "bipolar"}, "10-20"),
        (make_layout(9, ["a", "b"], unit=["uV", "mV"]), {"reference": "average"}, "mV and uV"),
    ],
)
def test_what_cannot_be_done_is_said_and_costs_no_channel(layout, montage, complaint):
    derivation = Derivation(layout, Montage(**montage))
    assert (complaint in derivation.complaints[0], sorted(derivation.layout.names)) == (
        True,
        sorted(layout.names),
    )


def test_a_stream_gets_the_first_montage_that_matches():
    montages = [Montage(streams=("bed-*",)), Montage(streams=("bed-1", "rat"))]
    assert [montage_for(name, montages) for name in ("bed-1", "rat", "x")] == [*montages, None]
