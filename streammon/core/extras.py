"""Libraries that the core install leaves out."""

import importlib
from typing import Any

from streammon.core.errors import InputError


def import_extra(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(
            f"{purpose} needs {error.name or module}; install it with: pip install 'streammon[{extra}]'"
        ) from None
