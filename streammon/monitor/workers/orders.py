"""What a bed gives its analysis, in the order of the signal, and what it gets back."""

from collections.abc import Sequence
from typing import NamedTuple

from streammon.alerts.arming import Unarmed
from streammon.alerts.learnt import Learnt
from streammon.core.channels import Layout
from streammon.detectors.settings import BedSettings
from streammon.monitor.sinks.messages import Encoded
from streammon.pipeline.guard import Failure
from streammon.pipeline.results import Results
from streammon.transport.ordering import Block, Gap, Marked


class Begin(NamedTuple):
    """A stretch of signal begins: a stay's first, or the next after its sender started again."""

    layout: Layout
    run: str | None
    same_patient: bool = False  # the sender was back soon, so the clinical alarms go on
    same_sender: bool = False  # only the stay is new, so the sender's clock still holds
    skipped_s: float = 0.0  # the gap between the last stay's signal and this


class Pause(NamedTuple):
    """The sender stood still for so long, and then went on with its next row."""

    seconds: float


class Discharge(NamedTuple):
    """The stay's signal ends here."""

    outcome: str  # for the summaries of its open alerts


class Adjust(NamedTuple):
    """The bed's settings from here on."""

    settings: BedSettings
    in_standby: bool
    learnt: Learnt


Order = Begin | Block | Gap | Marked | Pause | Adjust | Discharge


class Status(NamedTuple):
    """Where the analysis stands after a batch."""

    time_s: float = 0.0
    clock_origin: float | None = None
    stretch_start_s: float = 0.0
    position: int | None = None  # the sender's index of the next row
    learning: bool = True
    wanted_s: float = 0.0  # the signal that the next result still needs
    unarmed: Unarmed | None = None
    in_standby: bool = False


class BatchOutcome(NamedTuple):
    results: Results
    status: Status
    failures: list[Failure]
    spent_s: dict[str, float]  # processor time, by part
    published: Sequence[Encoded] = ()
    held_up_s: float = 0.0  # waiting for a worker to start or to recover, which is no sign of overload
