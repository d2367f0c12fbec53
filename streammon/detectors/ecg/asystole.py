"""The `asystole` alarm: leads that are still attached, and show no beat."""

from collections.abc import Sequence

import numpy as np

from streammon.alerts.alert import Alert
from streammon.alerts.slot import AlertSlot, Moment
from streammon.alerts.wording import channel_list, evidence_of
from streammon.core.arrays import Floats, Mask
from streammon.core.saved_state import Schema
from streammon.detectors.ecg.strip import Strip

PAUSE_S = 4.0
_T_WAVE_S, _BEFORE_BEAT_S = 0.9, 0.35
# Of the height of the lead's beats: from trough to peak, and without the few samples of pacemaker spikes.
_QUIET, _QUIET_BETWEEN_SPIKES = 0.5, 0.2
_QUIET_WITH_P = 0.7  # where P waves are seen to go on
_SPIKY = 2.0  # times as large before smoothing as after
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
        self,
        now: Moment,
        strip: Strip | None,
        beats_s: Sequence[float],
        heights: Floats,
        p_wave_s: float,
        attached: Mask,
    ) -> list[Alert]:
        """`beats_s` are the last beat before this step, and any since. A lead without any has no say."""
        self._detached_s[~attached] = now.time_s
        witnesses = attached & np.isfinite(heights)
        if strip is None or not witnesses.any():
            blind = now.time_s >= self._paused_s + _BLIND_S
            return self.slot.end(self._paused_s, "the signal became unusable") if blind else []
        # A pause may also have ended since the last step.
        end_s = beats_s[1] if len(beats_s) > 1 else now.time_s
        silent_s = end_s - np.maximum(beats_s[0], self._detached_s)
        if (silent := witnesses & (silent_s >= PAUSE_S)).any():
            last_s = end_s - _BEFORE_BEAT_S * (len(beats_s) > 1)
            sizes, quiet = _quiet(
                strip, end_s - PAUSE_S + _T_WAVE_S, last_s, heights, p_wave_s > end_s - PAUSE_S + _T_WAVE_S
            )
            if (silent := silent & quiet).any():
                self._paused_s, self._resumed_s = now.time_s, None
                return [] if self.slot.alert else [self._raise(now, end_s, silent, silent_s, sizes, heights)]
        if self.slot.alert is None or now.time_s - beats_s[-1] >= PAUSE_S:
            return []
        # One escape beat does not end it.
        self._resumed_s = self._resumed_s or (end_s if len(beats_s) > 1 else beats_s[0])
        if now.time_s < self._resumed_s + _BEATING_S:
            return []
        return self.slot.end(self._resumed_s, "beats returned")

    def give_way(self, time_s: float) -> list[Alert]:
        return self.slot.end(time_s, "a ventricular rhythm followed")

    def interrupt(self, time_s: float) -> None:
        self._detached_s[:], self._resumed_s = time_s, None

    def _raise(
        self, now: Moment, end_s: float, silent: Mask, silent_s: Floats, sizes: Floats, heights: Floats
    ) -> Alert:
        leads = np.flatnonzero(silent).tolist()
        k, channels = leads[int(silent_s[leads].argmin())], [self._names[k] for k in leads]
        evidence = [
            evidence_of("seconds_without_beat", self._names[k], silent_s[k], PAUSE_S),
            evidence_of("peak_to_peak", self._names[k], sizes[k], heights[k]),
        ]
        onset_s = end_s - float(silent_s[k])
        summary = (
            f"No beat since {onset_s:.0f} s on {channel_list(channels)}, though the signal is still there."
        )
        return self.slot.open(now, onset_s, channels, summary, evidence)


def _quiet(strip: Strip, start_s: float, end_s: float, heights: Floats, with_p: bool) -> tuple[Floats, Mask]:
    """Each lead's size, and whether it is too small to hide beats."""
    part = slice(strip.sample(start_s), strip.sample(end_s) + 1)
    smooth, sizes = strip.smooth[:, part], np.ptp(strip.smooth[:, part], axis=1)
    has_spikes = np.ptp(strip.waves[:, part], axis=1) > _SPIKY * sizes
    between = np.ptp(np.percentile(smooth, (6, 94), axis=1), axis=0)
    limits = (_QUIET_WITH_P if with_p else _QUIET) * heights
    return sizes, (sizes < limits) | (has_spikes & (between < _QUIET_BETWEEN_SPIKES * heights))
