"""The codes on a file's trigger channels, as markers."""

from collections.abc import Iterator

import numpy as np

from streammon.core.markers import Marker, names_a_trigger, trigger_codes
from streammon.recordings.source import RecordingSource

_SUMS = ("STI 014", "STI101")  # beside one of these, the other STI channels are its bits
_ROWS_AT_ONCE, _MOST_A_SECOND, _FEW = 2**18, 50, 100


def trigger_markers(source: RecordingSource, rate: float, notes: list[str]) -> Iterator[Marker]:
    """One for each run of a code other than the idle one. `rate` serves a file that states none."""
    named = [k for k, each in enumerate(source.channels) if not each.is_signal and names_a_trigger(each.name)]
    for k in [k for k in named if source.channels[k].name in _SUMS] or named:
        channel = source.channels[k]
        own_rate = channel.rate or rate
        runs = _runs(source, k, round(_MOST_A_SECOND * channel.length / own_rate) + _FEW)
        if runs is None:
            notes.append(f"{channel.name} gives no markers: it changes over {_MOST_A_SECOND} times a second")
            continue
        starts, codes = runs
        lengths = np.diff(starts, append=channel.length)
        # Some ports idle with their bits set.
        idle = 0 if 0 in codes else max(set(codes), key=lambda code: lengths[np.equal(codes, code)].sum())
        for start, length, code in zip(starts, lengths.tolist(), codes, strict=True):
            if code != idle:
                yield Marker(start / own_rate, length / own_rate, f"{code:.0f}")


def _runs(source: RecordingSource, index: int, most: int) -> tuple[list[int], list[float]] | None:
    channel, starts, codes = source.channels[index], list[int](), list[float]()
    for first in range(0, channel.length, _ROWS_AT_ONCE):
        x = trigger_codes(
            source.read([index], first, min(first + _ROWS_AT_ONCE, channel.length))[:, 0], channel.name
        )
        changes = np.flatnonzero(np.diff(x, prepend=codes[-1] if codes else np.nan))
        starts, codes = starts + (first + changes).tolist(), codes + x[changes].tolist()
        if len(starts) > most:
            return None
    return starts, codes
