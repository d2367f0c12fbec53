"""The monitor's beds, and the limits on their number and memory."""

from collections.abc import Callable

from streammon.config.monitor_settings import Config
from streammon.core.channels import Layout
from streammon.monitor.beds.bed import Bed
from streammon.monitor.storage.recorder import buffer_bytes
from streammon.pipeline.display.trends import history_bytes
from streammon.pipeline.footprint import footprint
from streammon.transport.frame import Frame, RejectedFrame

ADMISSION_REASONS = ("topic", "retained", "too_many_streams", "memory", "overload")
# A stream with less than this waiting is not the one that fills the memory.
_MODEST_BYTES = 2**20


class BedRegistry:
    def __init__(self, config: Config, make: Callable[[str], Bed], make_way: Callable[[], bool]) -> None:
        """`make_way` retires a lost bed, if there is one."""
        self.beds: dict[str, Bed] = {}
        self._config, self._make, self._make_way = config, make, make_way
        self._reserved: dict[str, tuple[Layout, int]] = {}
        self._reserved_bytes = self._waiting_bytes = 0

    @property
    def bytes(self) -> int:
        return self._reserved_bytes + self._waiting_bytes

    def bed_for(self, frame: Frame) -> Bed:
        """A new one if need be. Raises `RejectedFrame`."""
        name, limits = frame.stream, self._config.limits
        bed = self.beds.get(name)
        if bed is None and len(self.beds) >= limits.streams and not self._make_way():
            raise RejectedFrame("too_many_streams", f"{name} would exceed limits.streams, {limits.streams}")
        if name not in self._reserved or self._reserved[name][0] != frame.layout:
            self.reserve(name, frame.layout)
        bed = bed or self.add(self._make(name))
        out_of_memory = self._over_limit(frame.samples.nbytes) and bed.waiting_bytes > _MODEST_BYTES
        if bed.backlog.full or out_of_memory:
            bed.refuse_frame()
            reason = "overload" if bed.backlog.full else "memory"
            raise RejectedFrame(reason, f"stream {name} arrives faster than it can be analysed")
        self._waiting_bytes += frame.samples.nbytes
        return bed

    def reserve(self, name: str, layout: Layout) -> None:
        needed = footprint(layout, self._config) + buffer_bytes(layout, self._config.recording)
        needed += history_bytes(len(layout.names), self._config)
        more = needed - (self._reserved[name][1] if name in self._reserved else 0)
        could_fit = needed <= self._config.limits.memory_mb * 2**20 and name not in self.beds
        while more > 0 and self._over_limit(more):
            if not (could_fit and self._make_way()):
                raise RejectedFrame(
                    "memory",
                    f"{name} needs {needed / 2**20:.0f} MB, and {self.bytes / 2**20:.0f} of "
                    f"limits.memory_mb, {self._config.limits.memory_mb}, are taken",
                )
        self._reserved[name] = layout, needed
        self._reserved_bytes += more

    def add(self, bed: Bed) -> Bed:
        self.beds[bed.name] = bed
        return bed

    def remove(self, name: str) -> None:
        self.beds.pop(name, None)
        if name in self._reserved:
            self._reserved_bytes -= self._reserved.pop(name)[1]

    def recount(self) -> None:
        self._waiting_bytes = sum(bed.waiting_bytes for bed in self.beds.values())

    def _over_limit(self, more_bytes: int) -> bool:
        return self.bytes + more_bytes > self._config.limits.memory_mb * 2**20
