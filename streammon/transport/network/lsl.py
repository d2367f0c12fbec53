"""Loading Lab Streaming Layer, which is an extra."""

from typing import Any

from streammon.core.errors import InputError
from streammon.core.extras import import_extra


def load_pylsl() -> Any:
    try:
        return import_extra("pylsl", "lsl", "Lab Streaming Layer")
    except RuntimeError as error:  # it found no liblsl for this machine
        raise InputError(f"pylsl cannot load: {' '.join(str(error).split())}") from None
