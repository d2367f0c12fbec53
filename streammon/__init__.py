"""A live monitor for EEG and ECG. A research tool, not a medical device."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from streammon.ingest.sender import Sender

__version__ = "0.1.0"
__all__ = ["Sender", "__version__"]


def __getattr__(name: str) -> object:
    # On demand, so that `streammon --help` loads neither NumPy nor the transports.
    if name == "Sender":
        from streammon.ingest.sender import Sender

        return Sender
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
