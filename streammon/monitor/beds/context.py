"""What all beds share."""

from collections import Counter
from dataclasses import dataclass, field

from streammon.config.monitor_settings import Config
from streammon.core.throttled_log import ThrottledLog
from streammon.monitor.beds.montages import Montages
from streammon.monitor.clock import Clock
from streammon.monitor.life_cycle import AlertTracker
from streammon.monitor.storage.storage import Storage
from streammon.monitor.workers.engine import Engine


@dataclass(frozen=True)
class BedContext:
    config: Config
    clock: Clock
    tracker: AlertTracker
    storage: Storage
    engine: Engine
    montages: Montages
    log: ThrottledLog
    dropped: Counter[str]  # frames, by reason
    unread_since: dict[object, float] = field(default_factory=dict)  # for each source whose frames wait


@dataclass
class BedCounts:
    """For the metrics. They only rise, across stays too."""

    skipped_tests: int = 0
    skipped_dimensions: int = 0
    unmeasured: int = 0
    refused_frames: int = 0
    errors: int = 0
    regime_changes: int = 0
    custom_misses: Counter[tuple[str, str]] = field(default_factory=Counter)  # by measure and cause
    alerts: Counter[str] = field(default_factory=Counter)  # by kind
