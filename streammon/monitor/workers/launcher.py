"""The two things that a way of reaching workers provides."""

from typing import Protocol


class WorkerLink(Protocol):
    """To one `Worker`, which answers requests in order."""

    place: str  # for the log, such as "in process 412"

    def send(self, request: bytes) -> None:
        """It never waits, and never raises."""

    async def receive(self) -> bytes:
        """Raises OSError or EOFError if the worker is gone."""

    def close(self) -> None:
        """End the worker."""


class Launcher(Protocol):
    fewest: int  # workers for the beds, whatever their load
    most: int

    async def run(self) -> None:
        """Keep those two numbers up to date."""

    async def launch(self, is_background: bool, is_extra: bool) -> WorkerLink:
        """Raises OSError. A background worker has a lower priority; an extra one reserves no processor."""
