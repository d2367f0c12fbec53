"""Finding the function that the configuration names."""

import importlib
import importlib.util
import sys
from operator import attrgetter
from pathlib import Path
from types import ModuleType

from streammon.core.errors import InputError
from streammon.pipeline.custom_measures import MeasureFunction


def load_function(reference: str) -> MeasureFunction:
    """From "package.module:function" or "folder/file.py:function"."""
    place, _, name = reference.rpartition(":")
    try:
        module = (
            _from_file(Path(place).expanduser()) if place.endswith(".py") else importlib.import_module(place)
        )
        function: MeasureFunction = attrgetter(name)(module)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {reference}: {type(error).__name__}: {error}") from None
    if not callable(function):
        raise InputError(f"{reference} is not a function")
    return function


def _from_file(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"streammon_custom_{path.stem}", path)
    if spec is None or spec.loader is None:
        raise ImportError(f"{path} is no Python file")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
