"""The `asystole` alarm: leads that are still attached, and have gone quiet."""

from collections.abc import Sequence

import numpy as np

from streammon.alerts.alert import Alert
from streammon.alerts.slot import AlertSlot, Moment
from streammon.alerts.wording import channel_list, evidence_of
from streammon.arrays import Floats, Mask
from streammon.saved_state import Schema

PAUSE_S = 4.0
# The time that a beat at the very end of the pause needs to be decided.
_DECISION_S = 0.4
_QUIET = 0.35  # of the height of the lead's beats
_BEATING_S, _BLIND_S = 5, 15


class AsystoleDetector:
    STATE = Schema(
        slot="slot", detached_s="_detached_s", paused_s="_paused_s", resumed_s=("_resumed_s", float | None)
    )

    def __init__(self, stream: str, names: Sequence[str]) -> None:
        self.slot = AlertSlot(stream, "asystole", "high")
        self._names = names
        self._detached_s = np.zeros(len(names))
        self._paused_s = 0.0
        self._resumed_s: float | None = None

    def update(
        self, now: Moment, last_beat_s: Floats, sizes: Floats, beat_heights: Floats, attached: Mask
    ) -> list[Alert]:
        """A lead that never showed a beat has no say: its silence means nothing."""
        self._detached_s[~attached] = now.time_s
        witnesses = attached & np.isfinite(beat_heights)
        if not witnesses.any():
            blind = now.time_s >= self._paused_s + _BLIND_S
            return self.slot.end(self._paused_s, "the signal became unusable") if blind else []
        silent_s = now.time_s - np.maximum(last_beat_s, self._detached_s)
        silent = witnesses & (silent_s >= PAUSE_S + _DECISION_S) & (sizes < _QUIET * beat_heights)
        beating = witnesses & (now.time_s - last_beat_s < PAUSE_S + _DECISION_S)
        if silent.any() and not beating.any():
            self._paused_s, self._resumed_s = now.time_s, None
            return [] if self.slot.alert else [self._raise(now, silent, silent_s, sizes, beat_heights)]
        if self.slot.alert is None or not beating.any():
            return []
        # One escape beat does not end it.
        self._resumed_s = self._resumed_s or float(last_beat_s[beating].max())
        if now.time_s < self._resumed_s + _BEATING_S:
            return []
        return self.slot.end(self._resumed_s, "beats returned")

    def interrupt(self, time_s: float) -> None:
        self._detached_s[:], self._resumed_s = time_s, None

    def _raise(
        self, now: Moment, silent: Mask, silent_s: Floats, sizes: Floats, beat_heights: Floats
    ) -> Alert:
        leads = np.flatnonzero(silent).tolist()
        k, channels = leads[int(silent_s[leads].argmin())], [self._names[k] for k in leads]
        evidence = [
            evidence_of("seconds_without_beat", self._names[k], silent_s[k], PAUSE_S),
            evidence_of("peak_to_peak", self._names[k], sizes[k], beat_heights[k]),
        ]
        onset_s = now.time_s - float(silent_s[k])
        summary = (
            f"No beat since {onset_s:.0f} s on {channel_list(channels)}, though the signal is still there."
        )
        return self.slot.open(now, onset_s, channels, summary, evidence)
