"""What a source is, and what it gives its frames to."""

from collections.abc import Callable, Coroutine
from typing import Any, Protocol

from streammon.transport.frame import Frame, RejectedFrame


class Intake(Protocol):
    """The monitor, as a source sees it."""

    clock: Callable[[], float]

    def accept(self, payload: bytes) -> None:
        """A frame as it is on the wire."""

    def accept_frame(self, frame: Frame) -> None: ...

    def reject(self, error: RejectedFrame) -> None: ...

    def note_problem(self, source: str, problem: str) -> None:
        """Why no samples can come from this source; empty once they can."""

    async def wait_for_room(self) -> None:
        """For a source that can make its sender wait."""

    def index_by_the_clock(self, stream: str, ago_s: float) -> int | None:
        """Where the stream's sender stood `ago_s` ago if it never paused. None for an unknown stream."""


# It runs on the event loop until it is cancelled.
Source = Callable[[Intake], Coroutine[Any, Any, None]]
