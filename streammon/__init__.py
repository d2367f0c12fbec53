"""A live monitor for EEG and ECG. A research tool, not a medical device."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from streammon.offline.analysis.analyzer import Analyzer
    from streammon.offline.analyze import analyze
    from streammon.transport.client.sender import Sender
    from streammon.transport.client.subscription import subscribe

__version__ = "0.1.0"
__all__ = ["Analyzer", "Sender", "__version__", "analyze", "subscribe"]

# Loaded on demand, so that `import streammon` loads neither NumPy nor the transports.
_MODULES = {
    "Analyzer": "offline.analysis.analyzer",
    "Sender": "transport.client.sender",
    "analyze": "offline.analyze",
    "subscribe": "transport.client.subscription",
}


def __getattr__(name: str) -> object:
    if name in ("measures", "nonlinearity"):
        return importlib.import_module(f"{__name__}.{name}")
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "measures", "nonlinearity"]
