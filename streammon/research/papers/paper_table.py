"""A table of results, and the real series that some need."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from streammon.core.arrays import Floats
from streammon.core.errors import InputError
from streammon.nonlinearity.checks import usable_series
from streammon.recordings.recording import open_recording

_SHORTEST = 500


class PaperTable(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Iterable[Sequence[object]]  # computed as they are asked for

    def markdown(self) -> Iterator[str]:
        yield f"### {self.title}\n"
        yield _line(self.header)
        yield "|---" * len(self.header) + "|"
        yield from map(_line, self.rows)
        yield ""


def real_series(folder: Path, name: str) -> Floats | None:
    """None if the folder lacks it."""
    path = folder / f"{name}.txt"
    if not path.is_file():
        return None
    recording = open_recording(path, as_series=True)
    try:
        return usable_series(
            recording.read(0, recording.length)[:, 0].astype(np.float64), _SHORTEST, "the paper"
        )
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def absent(name: str) -> list[str]:
    return [name, f"no {name}.txt in the folder"]


def _line(cells: Sequence[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"
