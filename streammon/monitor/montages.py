"""Applies the configured montages to frames as they come."""

import logging
from collections.abc import Sequence
from functools import lru_cache

from streammon.channels import Layout
from streammon.signals.montage import Derivation, Montage, montage_for
from streammon.sources.frame import Frame
from streammon.throttled_log import ThrottledLog


class Montages:
    """A montage that does not fit a stream is a warning: to refuse its frames would leave it unwatched."""

    def __init__(self, montages: Sequence[Montage], log: ThrottledLog) -> None:
        self._montages, self._log = montages, log
        self._derivation = lru_cache(maxsize=4096)(self._derive)

    def apply(self, frame: Frame) -> Frame:
        if (derivation := self._derivation(frame.stream, frame.layout, frame.layout.units)) is None:
            return frame
        return frame._replace(layout=derivation.layout, samples=derivation.apply(frame.samples))

    def _derive(self, stream: str, layout: Layout, _units: tuple[str, ...]) -> Derivation | None:
        if (montage := montage_for(stream, self._montages)) is None:
            return None
        derivation = Derivation(layout, montage)
        if remarks := derivation.complaints + derivation.notes:
            self._log.log(logging.WARNING, f"montage {stream}", f"{stream}: montage: {'; '.join(remarks)}")
        return derivation
