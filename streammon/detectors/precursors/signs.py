"""What may foretell a seizure besides the papers' measures: critical slowing, and the regimes."""

from collections.abc import Sequence

import numpy as np

from streammon.alerts.regime import Segment
from streammon.core.arrays import Floats
from streammon.detectors.signals.spectrogram import BANDS

CHANNEL_SIGNS, STREAM_SIGNS = ("variance", "autocorrelation"), ("regime_rarity", "regime_changes")
SIGNS = (*CHANNEL_SIGNS, *STREAM_SIGNS)


def channel_signs(amplitudes: Floats, decibels: Floats) -> Floats:
    """On a new last axis. The variance is a logarithm; the lag is 1/64 s, or one sample if that is longer."""
    power = 10 ** (decibels.astype(np.float64) / 10)
    correlations = power @ np.cos(np.pi * (np.arange(BANDS) + 0.5) / BANDS) / power.sum(axis=-1)
    return np.stack([2 * np.log(np.where(amplitudes > 0, amplitudes, np.nan)), correlations], axis=-1)


def stream_signs(segments: Sequence[Segment], ends_s: Floats, row_s: float) -> Floats:
    """For each row, as far as was known at its end.

    The share of the time so far that was spent in other regimes, and the changes a minute.
    """
    if not segments:
        return np.full((len(ends_s), len(STREAM_SIGNS)), np.nan)
    before_s, spent_s = np.empty(len(segments)), dict[int, float]()
    for k, segment in enumerate(segments):
        before_s[k] = spent_s.get(segment.regime, 0.0)
        spent_s[segment.regime] = (
            before_s[k] + segments[min(k + 1, len(segments) - 1)].start_s - segment.start_s
        )
    starts_s, _, decided_s = np.array(segments).T
    now, earlier = (np.searchsorted(decided_s[1:], each, "right") for each in (ends_s, ends_s - row_s))
    lasted_s = np.where(ends_s > starts_s[0], ends_s - starts_s[0], np.nan)
    rarities = 1 - (before_s[now] + ends_s - starts_s[now]) / lasted_s
    return np.column_stack([rarities, (now - earlier) * 60 / row_s + 0 * lasted_s])
