"""The labelled EEG that a model is trained on. It stays on disk, and is read piece by piece."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import signal

from streammon.core.arrays import Floats
from streammon.core.errors import InputError
from streammon.detectors.signals.gaps import bridged
from streammon.detectors.signals.spectra import LOWEST_EEG_RATE
from streammon.recordings.labelled import seizures_of, subject_of
from streammon.recordings.options import FileOptions

# Next to a seizure the labels are least sure.
_BEFORE_S, _AFTER_S = 2.0, 10.0
_SHORTEST_S = 8.0
_HIGHEST_RATE = 200


class CorpusPiece(NamedTuple):
    """Channels by samples."""

    x: Floats
    rate: float
    names: list[str]


class Labelled(NamedTuple):
    path: Path
    person: str
    rate: float
    names: tuple[str, ...]
    duration_s: float
    seizures: list[tuple[float, float]]
    options: FileOptions

    @property
    def calm(self) -> list[tuple[float, float]]:
        """The stretches without a seizure."""
        starts = [0.0, *(end_s + _AFTER_S for _, end_s in self.seizures)]
        ends = [*(start_s - _BEFORE_S for start_s, _ in self.seizures), self.duration_s]
        return [(a, b) for a, b in zip(starts, ends, strict=True) if b - a >= _SHORTEST_S]

    def read(self, start_s: float, end_s: float) -> CorpusPiece:
        recording = self.options.open(self.path)
        first, end = max(0, round(start_s * self.rate)), min(round(end_s * self.rate), recording.length)
        eeg = np.array(recording.layout.kinds) == "eeg"
        x, factor = (
            bridged(recording.read(first, end).T[eeg].astype(np.float64)),
            max(1, int(self.rate / _HIGHEST_RATE * 2)),
        )
        x -= x[:, :1]
        if factor > 1:
            x = signal.resample_poly(x, 1, factor, axis=1, padtype="line")
        return CorpusPiece(x, self.rate / factor, list(self.names))


def read_corpus(paths: Sequence[Path], options: FileOptions) -> tuple[list[Labelled], list[str]]:
    """The recordings, and why the others were left out."""
    corpus, left_out = [], []
    for path in paths:
        try:
            recording = options.open(path)
            layout, seizures = recording.layout, [each[:2] for each in seizures_of(path, recording)]
            names = tuple(
                name for name, kind in zip(layout.names, layout.kinds, strict=True) if kind == "eeg"
            )
            if not names or layout.rate < LOWEST_EEG_RATE:
                raise InputError(f"{path} has no EEG at {LOWEST_EEG_RATE:g} Hz or more")
            corpus.append(
                Labelled(path, subject_of(path), layout.rate, names, recording.duration_s, seizures, options)
            )
        except (InputError, OSError) as error:
            left_out.append(str(error))
    return corpus, left_out
