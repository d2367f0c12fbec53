"""Decides what each frame's channels are: by their samples where nothing says, and then by the montage."""

import logging
from collections.abc import Sequence
from functools import lru_cache

from streammon.core.channels import Layout
from streammon.core.throttled_log import ThrottledLog
from streammon.detectors.signals.live_recognition import Recogniser
from streammon.detectors.signals.montage import Derivation, Montage, montage_for, told_channels
from streammon.transport.frame import Frame
from streammon.transport.triggers import with_triggers_as_markers

logger = logging.getLogger(__name__)


class Montages:
    """A montage that does not fit a stream is a warning: to refuse its frames would leave it unwatched."""

    def __init__(self, montages: Sequence[Montage], log: ThrottledLog) -> None:
        self._montages, self._log = montages, log
        self._derivation = lru_cache(maxsize=4096)(self._derive)
        self._recognisers: dict[str, tuple[str | None, Recogniser]] = {}  # by stream, each with its run

    def apply(self, frame: Frame, known: Layout | None, may_go_on: bool) -> Frame:
        """`known` is the stream's layout so far. With `may_go_on`, even a new run has the same leads."""
        frame = with_triggers_as_markers(frame)
        if frame.kinds_are_guessed:
            frame = frame._replace(layout=self._recognised(frame, known, may_go_on))
        if not self._montages:
            return frame
        if (derivation := self._derivation(frame.stream, frame.layout, frame.layout.units)) is None:
            return frame
        return frame._replace(layout=derivation.layout, samples=derivation.apply(frame.samples))

    def judge_anew(self, stream: str) -> None:
        """The next patient's leads may be of another kind."""
        if stream in self._recognisers:
            run, last = self._recognisers[stream]
            told = told_channels(last.given.names, montage_for(stream, self._montages))
            self._recognisers[stream] = run, Recogniser(last.given, told, None, last.by_samples_alone)

    def forget(self, stream: str) -> None:
        self._recognisers.pop(stream, None)

    def _recognised(self, frame: Frame, known: Layout | None, may_go_on: bool) -> Layout:
        name, given = frame.stream, frame.layout
        run, recogniser = self._recognisers.get(name, (None, None))
        if recogniser is None or recogniser.given != given or (run != frame.run and not may_go_on):
            told = told_channels(given.names, montage_for(name, self._montages))
            recogniser = Recogniser(given, told, known if may_go_on else None, frame.names_are_placeholders)
        self._recognisers[name] = frame.run, recogniser
        for finding in recogniser.take(frame.samples):
            logger.warning(
                "%s: %s; the sender's `kind`, or a montage's `kinds`, overrules that", name, finding
            )
        return recogniser.layout if recogniser.layout != given else given

    def _derive(self, stream: str, layout: Layout, _units: tuple[str, ...]) -> Derivation | None:
        if (montage := montage_for(stream, self._montages)) is None:
            return None
        derivation = Derivation(layout, montage)
        if remarks := derivation.complaints + derivation.notes:
            self._log.log(logging.WARNING, f"montage {stream}", f"{stream}: montage: {'; '.join(remarks)}")
        return derivation
