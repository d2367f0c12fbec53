"""What follows one aspect of a stream, such as its EEG or its heart, and what it is shown at each step."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

from streammon.core.arrays import Floats, Ints, Mask
from streammon.core.saved_state import Schema
from streammon.detectors.ecg.cardiac_alarms import HeartReading
from streammon.measures.segmentation.change import Change


class Sight(NamedTuple):
    """One step, with a row for each channel."""

    time_s: float
    position: int  # the number of samples so far
    latest: Callable[[Ints, int], Floats]  # so many filtered samples of these rows, with NaN in the gaps
    values: dict[str, Floats]  # by column
    faults: Ints
    artefacts: Ints
    disturbed: Mask  # EEG that an artefact has changed
    power: Floats | None  # of a `SpectrumMeter`
    heart: HeartReading | None
    in_seizure: bool  # the seizure model suspects one


class Follower(ABC):
    STATE: ClassVar[Schema]

    @property
    @abstractmethod
    def is_ready(self) -> bool:
        """Whether it has seen enough to tell a change."""

    @abstractmethod
    def follow(self, seen: Sight) -> list[Change]:
        """The changes decided in this step, dated in seconds, and with rows as their channels."""

    def describe(self) -> str:
        """The present regime."""
        return ""

    def interrupt(self) -> None:
        """The next step does not follow on from the last."""
        return
