"""What an alarm on EEG or ECG is, and what it is shown at each step. `pipeline/alarms.py` lists them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from streammon.alerts.alert import Alert, Evidence
from streammon.alerts.arming import Unarmed
from streammon.alerts.learnt import Learnt
from streammon.alerts.slot import AlertSlot, Moment
from streammon.core.arrays import Floats, Ints, Mask
from streammon.core.saved_state import Schema
from streammon.detectors.settings import AnalysisSettings, BedSettings
from streammon.detectors.signals.faults import CLIPPED, NONE


class Heartbeat(NamedTuple):
    time_s: float
    channel: str
    type: str


class Channels(NamedTuple):
    """Those of a stream's channels that one alarm watches."""

    stream: str
    names: Sequence[str]
    kinds: Sequence[str]
    rate: float  # after decimation
    units: Sequence[str] = ()


@dataclass
class Observation:
    """One step, with a row for each of the alarm's channels. It may add to `values` and `artefacts`."""

    now: Moment
    values: dict[str, Floats]  # by column
    faults: Ints
    artefacts: Ints
    hum: Floats
    last_sample_s: float
    beats: list[Heartbeat]  # it adds those that it finds
    latest: Callable[[int], Floats]  # so many filtered samples, with NaN in the gaps
    raw: Callable[[int], Floats]  # so many before the filters, with the gaps bridged
    open_kinds: set[str]  # of the alerts of the alarms before this one
    other_evidence: Callable[[float], list[Evidence]]  # what those alarms can say of an onset
    unarmed: Unarmed  # it adds those of its kinds that it could not raise now
    signs: Callable[[], dict[str, Floats]]  # those of `precursors.signs`, by name

    @property
    def present(self) -> Mask:
        """A convulsion may drive an amplifier to its rails, and must still be seen."""
        present: Mask = (self.faults == NONE) | (self.faults == CLIPPED)
        return present


class Alarm(ABC):
    NAME: ClassVar[str]  # in checkpoints, errors and the account of processor time
    RAISES: ClassVar[tuple[str, ...]]  # none, if it has no say in what is armed
    WATCHES: ClassVar[tuple[str, ...]]  # kinds of channel
    LOWEST_RATE: ClassVar[float] = 0.0
    STATE: ClassVar[Schema]

    slots: list[AlertSlot]

    @abstractmethod
    def __init__(self, channels: Channels, settings: AnalysisSettings) -> None: ...

    @abstractmethod
    def update(self, seen: Observation) -> list[Alert]:
        """The alerts that this step raises, changes or ends."""

    def adjust(self, bed: BedSettings) -> None:
        """Take new limits, and keep what was learnt."""
        return

    def learn(self, learnt: Learnt) -> None:
        """Take what people have taught of this patient, in place of what they had."""
        return

    def splice(self) -> None:
        """The sender started again, so the next sample does not follow on from the last."""
        return

    def interrupt(self, time_s: float) -> None:
        """The signal was away until `time_s`. Forget any event under way, and keep what was learnt."""
        return

    def evidence(self, onset_s: float) -> list[Evidence]:
        """What it can add to another's alert."""
        return []
