"""How the user wants files read."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from streammon.core.channels import stream_name_from
from streammon.detectors.signals.montage import Montage, montage_for
from streammon.recordings.recording import Recording, open_recording


class FileOptions(NamedTuple):
    rate: float | None = None
    kind: str | None = None
    channels: Sequence[str] = ()
    montage: Montage | None = None  # from flags, which override the configuration
    configured: Sequence[Montage] = ()
    is_strict: bool = True  # the flags' montage must fit; in a study, the files' channels may differ

    def open(self, path: Path, stream: str | None = None, as_series: bool = False) -> Recording:
        """A configured montage applies as it would in the monitor, to the stream of that name."""
        montage = self.montage or montage_for(stream or stream_name_from(path.stem), self.configured)
        recording = open_recording(path, self.rate, self.kind, self.channels, as_series, montage=montage)
        return recording.through(montage, strict=self.is_strict and self.montage is not None)
