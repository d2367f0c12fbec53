"""The demo's three simulated beds, and what happens to each."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from streammon.core.arrays import Samples
from streammon.core.channels import Layout, make_layout
from streammon.core.spans import Span
from streammon.research.simulation import patient
from streammon.research.simulation.heart import simulated_heart

FIBRILLATION_S, LOOSE_LEAD_S = (120, 140), (230, 280)
_HEADSET = ("T3", "T4", "O1", "O2")


class DemoBed(NamedTuple):
    stream: str
    layout: Layout
    seconds: Callable[[], Iterator[Samples]]
    events: dict[str, Span]


def with_a_seizure(seed: int = 0) -> Iterator[Samples]:
    both = zip(
        patient.simulated_patient(seed, recovery_s=900),
        simulated_heart(seed, patient.SEIZURE_S),
        strict=False,
    )
    return map(np.hstack, both)


def _with_a_loose_lead() -> Iterator[Samples]:
    for second, block in enumerate(patient.simulated_patient(1, has_events=False)):
        block = block[:, [patient.CHANNELS.index(name) for name in _HEADSET]]
        if LOOSE_LEAD_S[0] <= second < LOOSE_LEAD_S[1]:
            block[:, 0] = 800
        yield block


BEDS = (
    DemoBed(
        "bed-1",
        make_layout(patient.RATE, [*patient.CHANNELS, "ECG"], None, ["uV"] * len(patient.CHANNELS) + ["mV"]),
        with_a_seizure,
        {"slow drift": patient.DRIFT_S, "seizure": patient.SEIZURE_S},
    ),
    DemoBed(
        "bed-2",
        make_layout(patient.RATE, ["II"], None, "mV"),
        lambda: simulated_heart(2, fibrillation_s=FIBRILLATION_S),
        {"fibrillation": FIBRILLATION_S},
    ),
    DemoBed(
        "bed-3",
        make_layout(patient.RATE, _HEADSET, None, "uV"),
        _with_a_loose_lead,
        {"loose lead": LOOSE_LEAD_S},
    ),
)
