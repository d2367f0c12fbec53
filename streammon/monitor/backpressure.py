"""When a sender that outruns the analysis is made to wait. No other bed ever waits with it."""

import time
from collections.abc import Callable, Collection, Mapping

from streammon.monitor.beds.bed import Bed
from streammon.monitor.scheduler import Scheduler

# A sender waits once this much of its signal does.
_ALONE_S = 8.0
# Beside other beds it is given more room, since their frames may be behind its own on one connection.
_BESIDE_OTHERS_S, _BESIDE_OTHERS_BYTES = 600.0, 8 * 2**20
# After so long the socket is read again, to see whether another sender has frames.
_PAUSE_ALONE_S, _PAUSE_BESIDE_OTHERS_S = 1.0, 0.2
# With a full queue the pause goes on, but for no longer than this while another sender is connected.
_PAUSE_IN_COMPANY_S = 3.0


class Backpressure:
    def __init__(self, beds: Mapping[str, Bed], scheduler: Scheduler) -> None:
        self._beds, self._scheduler = beds, scheduler

    def applies_to(self, bed: Bed) -> bool:
        backlog = bed.backlog
        return backlog.bytes > _BESIDE_OTHERS_BYTES or (
            backlog.seconds > _ALONE_S and (backlog.seconds > _BESIDE_OTHERS_S or not self._others_keep_up())
        )

    async def wait_for_room(
        self, streams: Collection[str], connected_at: Callable[[], Collection[float]]
    ) -> None:
        beds, began = [self._beds[name] for name in streams if name in self._beds], time.monotonic()
        until = began + (_PAUSE_BESIDE_OTHERS_S if self._others_keep_up() else _PAUSE_ALONE_S)
        while beds and all(map(self.applies_to, beds)) and (left_s := until - time.monotonic()) > 0:
            await self._scheduler.next_batch(left_s)
        # Reading on would end in refused frames. That is better only than making another bed wait.
        while any(map(self._is_near_its_limit, beds)) and not self._others_keep_up():
            if time.monotonic() > began + _PAUSE_IN_COMPANY_S and _have_company(beds, connected_at()):
                return
            await self._scheduler.next_batch(_PAUSE_BESIDE_OTHERS_S)

    def _is_near_its_limit(self, bed: Bed) -> bool:
        return bed.backlog.half_full and self._beds.get(bed.name) is bed and not bed.analysis.stuck_s

    def _others_keep_up(self) -> bool:
        """Whether any bed is sending that has no backlog, and so needs its next frame soon."""
        return any(bed.backlog.seconds <= _ALONE_S / 2 and bed.is_arriving for bed in self._beds.values())


def _have_company(beds: Collection[Bed], connected_at: Collection[float]) -> bool:
    """Their own senders may have left already, so a connection that is newer than a backlog is another's."""
    since = max(bed.backlog.since or 0.0 for bed in beds)
    return len(connected_at) > len(beds) or any(at > since for at in connected_at)
