"""A change that muscle, movement or an electrode explains is no transition."""

import numpy as np
import pytest
from scipy import signal

from streammon.detectors.signals.artefacts import artefact_names
from tests.support.signals import background, final_alerts, run, segments_of, transitions

RATE = 128
T = np.arange(150 * RATE) / RATE
QUIET, LATE = background(150, RATE)[:, 0], T > 90
WHITE = np.random.default_rng(1).normal(size=len(T))
MUSCLE = 5 * signal.sosfilt(signal.butter(4, 22, "high", fs=RATE, output="sos"), WHITE)
ARTEFACTS = {
    "muscle": QUIET + 0.7 * MUSCLE * LATE,
    "movement": QUIET + 30 * np.sin(2 * np.pi * 0.9 * T + np.sin(T)) * LATE * (T < 125),
    "pop": QUIET + 80 * np.exp(-(T % 3) * 4) * LATE,
    "weak": QUIET * np.where(LATE, 0.01, 1),
}


@pytest.mark.parametrize("name", ARTEFACTS)
def test_an_artefact_is_marked_and_is_no_transition_on_eeg(name):
    results = run(ARTEFACTS[name], RATE, "eeg")
    assert not final_alerts(results, "transition")
    assert sum(name in artefact_names(int(m.artefacts[0])) for m in results.measurements) > 20
    assert len(segments_of(results)) == 1


def test_nor_is_a_muscle_that_relaxes():
    x = QUIET + MUSCLE * ~LATE
    assert (len(transitions(x, RATE, "eeg")), len(transitions(x, RATE, "other"))) == (0, 1)


@pytest.mark.parametrize(
    "x",
    [
        QUIET * np.where(LATE & (T % 7 > 2), 0.1, 1),
        QUIET + 6 * np.sin(2 * np.pi * 1.5 * T) * LATE,
        QUIET + (20 * np.sin(2 * np.pi * 4.5 * T) + 3 * MUSCLE) * LATE,
    ],
    ids=["burst suppression", "slowing", "a convulsion"],
)
def test_a_change_of_the_eeg_itself_still_is(x):
    (alert,) = transitions(x, RATE, "eeg")
    assert 90 < alert.raised_s < 115
