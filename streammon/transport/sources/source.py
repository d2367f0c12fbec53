"""What a source is, and what it gives its frames to."""

from collections.abc import Callable, Collection, Coroutine
from typing import Any, Protocol

from streammon.transport.frame import Frame, RejectedFrame


class Intake(Protocol):
    """The monitor, as a source sees it."""

    clock: Callable[[], float]

    def accept(self, payload: bytes) -> str | None:
        """A frame as it is on the wire. Return its stream's name if that stream's sender should wait."""

    def accept_frame(self, frame: Frame) -> None: ...

    def reject(self, error: RejectedFrame) -> None: ...

    def note_problem(self, source: str, problem: str, is_news: bool = True) -> None:
        """Why no samples can come from this source; empty once they can. News is logged."""

    def note_awaited(self, source: str, reason: str) -> None:
        """Why a source whose streams have no known names has brought none yet; empty once it has."""

    def note_unread(self, source: object, has_unread: bool) -> None:
        """Whether frames are still waiting in the source's socket."""

    async def wait_for_room(
        self, streams: Collection[str], connected_at: Callable[[], Collection[float]]
    ) -> None:
        """For a source that can make senders wait, and has frames of only these streams at hand.

        `connected_at` gives the time at which each of its open connections was made.
        """

    def index_by_the_clock(self, stream: str, ago_s: float) -> int | None:
        """Where the stream's sender stood `ago_s` ago if it never paused. None for an unknown stream."""


# It runs on the event loop until it is cancelled.
Source = Callable[[Intake], Coroutine[Any, Any, None]]
