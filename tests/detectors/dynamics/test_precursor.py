from types import SimpleNamespace

import numpy as np
import pytest

from streammon.alerts.slot import Moment
from streammon.detectors.dynamics.compared_measures import DIMENSION, NAMES
from streammon.detectors.dynamics.precursor import PrecursorDetector
from streammon.detectors.settings import AnalysisSettings
from streammon.detectors.signals.alarm import Channels
from streammon.detectors.signals.artefacts import MOVEMENT


def advisories(low_s, clean=True, seizure_s=(0, 0), channels=(0,)):
    detector, random, alerts = (
        PrecursorDetector(Channels("bed", list("abcdefgh"), ["eeg"] * 8, 64), AnalysisSettings()),
        np.random.default_rng(0),
        {},
    )
    for time_s in range(1, max(1300, low_s[1])):
        values = random.normal(10, 0.5, (8, len(NAMES)))
        low = low_s[0] <= time_s < low_s[1]
        values[channels, DIMENSION] -= 3 * low
        in_seizure = seizure_s[0] <= time_s < seizure_s[1]
        seen = SimpleNamespace(
            now=Moment(time_s, None),
            values=dict(zip(NAMES, values.T, strict=True)),
            present=np.full(8, True),
            artefacts=np.full(8, 0 if clean or not low else MOVEMENT),
            unarmed={},
            open_kinds={"seizure"} if in_seizure else set(),
        )
        for alert in detector.update(seen):
            alerts[alert.id] = alert
    return list(alerts.values())


def test_a_fall_of_minutes_is_an_advisory_with_the_other_measures_beside_it():
    (alert,) = advisories((600, 900), channels=(1, 2))
    assert (alert.kind, alert.priority, sorted(alert.channels)) == ("precursor", "low", ["b", "c"])
    assert (alert.onset_s, alert.raised_s, alert.ended_s) == pytest.approx((600, 700, 960), abs=25)
    assert [e.measure for e in alert.evidence] == [NAMES[k] for k in (DIMENSION, 3, 4, 2)]


@pytest.mark.parametrize(
    "case",
    [
        {"low_s": (600, 660), "channels": (1, 2)},
        {"low_s": (600, 900), "channels": (1,)},
        {"low_s": (600, 900), "channels": (1, 2), "clean": False},
        {"low_s": (600, 900), "channels": (1, 2), "seizure_s": (550, 600)},
        {"low_s": (600, 4000), "channels": (1, 2), "seizure_s": (550, 600)},
    ],
    ids=["brief", "one channel of eight", "artefacts", "after a seizure", "long after a seizure"],
)
def test_other_falls_are_none(case):
    assert advisories(**case) == []
