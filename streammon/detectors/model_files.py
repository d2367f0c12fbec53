"""A learnt model's file: named arrays of numbers, as NumPy's .npz, with the version of its format."""

import zipfile
from collections.abc import Callable, Mapping
from importlib.resources.abc import Traversable
from typing import IO, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from streammon.core.claimed_sizes import check_npz
from streammon.core.errors import InputError

Arrays = Mapping[str, NDArray[Any]]
_Model = TypeVar("_Model")


def write_model(file: IO[bytes], version: int, arrays: Mapping[str, Any]) -> None:
    """Without a date, so that equal models are equal files."""
    with zipfile.ZipFile(file, "w") as archive:
        for name, array in {"format": version, **arrays}.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as entry:
                np.save(entry, np.asarray(array))


def read_model(
    path: str, own: Traversable, what: str, version: int, make: Callable[[Arrays], _Model]
) -> _Model:
    """From `path`, or if that is empty from streammon's `own`."""
    try:
        with open(path, "rb") if path else own.open("rb") as file:
            if zipfile.is_zipfile(file):
                check_npz(file)
            file.seek(0)
            arrays = dict(np.load(file))
        if (found := arrays.pop("format")) != version:
            raise ValueError(f"it has format {found}, and this streammon reads {version}")
        return make(arrays)
    except OSError as error:
        raise InputError(f"cannot read the {what} {path}: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, EOFError, ArithmeticError, zipfile.BadZipFile) as error:
        cause = "it is no file of `streammon train`" if "pickle" in str(error) else str(error)
        cause = f"it lacks the array {error}" if isinstance(error, KeyError) else cause
        raise InputError(f"{path} is not a usable {what}: {cause}") from None
