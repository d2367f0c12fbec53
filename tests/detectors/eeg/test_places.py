"""A name is a place only in a scalp montage. All signal is simulated."""

import pytest

from streammon.core.channels import make_layout
from streammon.detectors.eeg.electrodes import is_scalp_montage
from streammon.detectors.settings import AnalysisSettings, SeizureSettings
from streammon.pipeline.pipeline import Pipeline
from tests.support.signals import background, final_alerts, rows_of, with_rhythm


def numbered(**counts):
    return [f"{row}{k + 1}" for row, count in counts.items() for k in range(count)]


@pytest.mark.parametrize(
    "names",
    [
        numbered(A=32, B=32, C=32, D=32),
        numbered(C=17),
        numbered(V=6, T=8, O=5),
        numbered(LH=8, RH=8, F=4, P=4),
        ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"],  # a Cyton's inputs
    ],
)
def test_numbers_and_placeholders_are_no_scalp_montage(names):
    assert not is_scalp_montage(names)


@pytest.mark.parametrize(
    "names",
    [
        "F8",
        "TP9 AF7 AF8 TP10",
        "Fp1-F7 F7-T7 T7-P7 P7-O1 Fz-Cz",
        "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 Fz Cz Pz A1 A2 X1",
        "FCC3h FCC4h C1 C2 C3 C4 C5 C6 Cz CCP3h",
    ],
)
def test_scalp_montages(names):
    assert is_scalp_montage(names.split())


@pytest.mark.parametrize(("scalp_names", "says_where"), [("auto", False), (True, True)])
def test_the_setting_decides_for_a_doubtful_montage(scalp_names, says_where):
    x = with_rhythm(background(70, channels=8), 45, 70, (2, 4))
    settings = AnalysisSettings(seizure=SeizureSettings(scalp_names=scalp_names))
    results = Pipeline("bed", make_layout(64, numbered(C=8)), settings, only_alarms=True).feed(rows_of(x))
    (alert,) = final_alerts(results, "seizure")
    assert ("left" in alert.summary) == says_where
