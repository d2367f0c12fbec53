"""How much each EEG channel looks like a seizure this second.

A seizure is a rhythm that is new: far above what the channel showed in the last minutes, and above what
the muscle and movement in the same window would leak into its band. All terms are natural logarithms of
ratios of power, so gain and unit do not matter.
"""

from typing import NamedTuple

import numpy as np

from streammon.arrays import Floats, Mask
from streammon.saved_state import Schema
from streammon.signals.quantiles import quantiles
from streammon.signals.spectra import HZ_PER_BIN, Spectra, bins

FAMILIES = ("band_power", "artefact_allowance", "rhythmicity", "evolution", "line_length", "papers", "spread")
_BINS = bins(0, 19).stop
_AMPLITUDE, _LINE_LENGTH, _AR_DISTANCE, _ENTROPY = range(_BINS, _BINS + 4)
_HZ = np.maximum(np.arange(_BINS), 1) * HZ_PER_BIN
# Above this lie the alpha rhythm and spindles, which come and go in health.
_SLOW, _ALL = bins(2.5, 6.5), bins(2.5, 17)
_NAMED = bins(1.5, 17)
_STEADY_FAST_HANDICAP = 5.5
_ALPHA_HZ, _OUTGROWS = 7.5, 0.5

_MEMORY, _RECENT, _FEWEST = 300, 45, 28
# The latest seconds stay out of the baseline, or a seizure would raise it before it is found.
_LAG, _FIRST_LAG, _RELEARN_EVERY = 10, 5, 10
_RECENT_FACTOR = 6.0
_MUSCLE_LEAK, _MOVEMENT_LEAK = 3.0, 1.0
_RHYTHMICITY, _AMPLITUDE_WEIGHT, _LINE_LENGTH_WEIGHT, _OFFSET = 0.3, 0.6, 0.2, 0.8
_TRACK, _DRIFT_HZ, _JUMP_HZ = 6, 1.5, 1.0
# Amplitudes this far above the baseline are a lead that was plugged in, or a hand on the cable.
_IMPLAUSIBLE = np.log(40.0)
_AR_RISE, _ENTROPY_FALL = 0.5, 0.8


class EegWindow(NamedTuple):
    """One second's input: a row or a value for each channel."""

    time_s: float
    logs: Floats  # the spectrum, then the amplitude, line length and AR distance, then the entropy
    leak: Floats  # by bin: the power that muscle and movement explain
    usable: Mask


def eeg_window(
    time_s: float, spectra: Spectra, ar_distance: Floats, entropy: Floats, usable: Mask
) -> EegWindow:
    power = spectra.power[:, :_BINS]
    logs = np.log(np.column_stack([power, spectra.amplitude, spectra.line_length, ar_distance + 0.02]))
    movement = power[:, bins(0.5, 1.5)].mean(axis=1, keepdims=True) / _HZ**2
    leak = _MUSCLE_LEAK * spectra.fast_power[:, np.newaxis] + _MOVEMENT_LEAK * movement
    return EegWindow(time_s, np.column_stack([logs, entropy]), leak, usable)


class Scores(NamedTuple):
    score: Floats  # above 0 speaks for a seizure; NaN where there is no baseline or no usable signal
    loudness: Floats  # the amplitude above the baseline's 90th percentile, on the same scale
    frequency: Floats


class SeizureScorer:
    STATE = Schema(
        history="_history",
        learnt="_learnt",
        usual="usual",
        high="_high",
        expected="_expected",
        track="_track",
    )

    def __init__(self, channels: int, without: frozenset[str]) -> None:
        self.without = without
        self._history = np.full((channels, _ENTROPY + 1, _MEMORY + _LAG), np.nan)
        self._learnt = 0
        self.usual = np.full((channels, _ENTROPY + 1), np.nan)  # the median
        self._high = self.usual.copy()
        self._expected = np.full((channels, _BINS), np.nan)
        self._track = np.full((channels, _TRACK), np.nan)  # the frequencies of a rhythm that stands out
        self._rows = np.arange(channels)

    @property
    def learning(self) -> bool:
        return bool(np.isnan(self._expected[:, 0]).all())

    def learn(self, window: EegWindow) -> None:
        if not window.usable.any():
            return
        self._history[..., self._learnt % self._history.shape[2]] = np.where(
            window.usable[:, np.newaxis], window.logs, np.nan
        )
        self._learnt += 1
        since_first = self._learnt - _FEWEST - _FIRST_LAG
        if since_first >= 0 and since_first % _RELEARN_EVERY == 0:
            self._summarise()

    def forget_latest(self, steps: int) -> None:
        """They turned out to be the start of a seizure."""
        self._history[..., (self._learnt - 1 - np.arange(min(steps, _RECENT))) % self._history.shape[2]] = (
            np.nan
        )

    def score(self, window: EegWindow, ongoing: bool) -> Scores:
        logs, has = window.logs, {family: family not in self.without for family in FAMILIES}
        novelty = logs[:, :_BINS] - np.log(self._expected + window.leak * has["artefact_allowance"])
        if not has["band_power"]:
            novelty = np.where(np.isnan(novelty), np.nan, 0.0)
        prominence = _prominence(logs[:, :_BINS] - self.usual[:, :_BINS])
        rhythm = np.nan_to_num(novelty[:, _ALL] + _RHYTHMICITY * has["rhythmicity"] * prominence, nan=-np.inf)
        peak = rhythm.argmax(axis=1)
        strongest, frequency = rhythm[self._rows, peak], _HZ[_ALL][peak]
        stands_out = (strongest > 0) & (prominence[self._rows, peak] > 0)
        evolves = self._evolves(np.where(stands_out, frequency, np.nan)) & has["evolution"]
        slow = rhythm[:, : _SLOW.stop - _SLOW.start].max(axis=1)
        above = logs - self._high
        loudness = 2 * above[:, _AMPLITUDE]
        sizes = _AMPLITUDE_WEIGHT * np.clip(loudness, -1, 2)
        sizes += _LINE_LENGTH_WEIGHT * np.clip(2 * above[:, _LINE_LENGTH], -1, 2)
        # A steady alpha rhythm or spindle that outgrows all else explains the size.
        healthy = (frequency >= _ALPHA_HZ) & stands_out & ~evolves & (strongest > slow + _OUTGROWS)
        sizes[healthy & (strongest < _STEADY_FAST_HANDICAP)] = 0
        score = (
            np.maximum(slow, strongest - _STEADY_FAST_HANDICAP * ~evolves)
            + sizes * has["line_length"]
            - _OFFSET
        )
        if not ongoing:
            # The papers' measures are blind to size. Where they are as ever, only the gain has changed.
            change = logs - self.usual
            unchanged = (change[:, _AR_DISTANCE] < _AR_RISE) & (change[:, _ENTROPY] > -_ENTROPY_FALL)
            score[(unchanged & has["papers"]) | (above[:, _AMPLITUDE] > _IMPLAUSIBLE)] = -0.5
        known = window.usable & ~np.isnan(self._expected[:, 0])
        # A harmonic may be newer than its fundamental, but is weaker.
        new = np.where(novelty[:, _NAMED] >= 1, logs[:, _NAMED], -np.inf)
        main_hz = np.where(np.isfinite(new).any(axis=1), _HZ[_NAMED][new.argmax(axis=1)], frequency)
        return Scores(np.where(known, score, np.nan), np.where(known, loudness, np.nan), main_hz)

    def describe(self, window: EegWindow, channel: int, hz: float) -> list[tuple[str, float, float, float]]:
        """Each measure with its value, its baseline, and its deviation in the baseline's spreads."""
        columns = {
            "band_power": round(hz / HZ_PER_BIN),
            "line_length": _LINE_LENGTH,
            "ar_distance": _AR_DISTANCE,
            "spectral_entropy": _ENTROPY,
        }
        described = []
        for name, column in columns.items():
            now, usual, high = (each[channel, column] for each in (window.logs, self.usual, self._high))
            deviation = (now - usual) / max((high - usual) / 1.28, 0.01)
            if column != _ENTROPY:
                now, usual = np.exp([now, usual]) - 0.02 * (column == _AR_DISTANCE)
            if np.isfinite(deviation):
                described.append((name, float(now), float(usual), float(deviation)))
        return described

    def _evolves(self, frequency: Floats) -> Mask:
        """A rhythm that glides one way, where the alpha rhythm wavers about one frequency."""
        self._track[:, :-1], self._track[:, -1] = self._track[:, 1:], frequency
        steps = np.diff(self._track)
        drift = np.abs(steps.sum(axis=1))
        one_way = np.abs(steps).sum(axis=1) <= drift
        glides: Mask = one_way & (np.abs(steps).max(axis=1) <= _JUMP_HZ) & (drift >= _DRIFT_HZ)
        return glides

    def _summarise(self) -> None:
        lag = min(self._learnt - _FEWEST, _LAG)
        ages = np.arange(lag, min(self._learnt, _MEMORY + lag))
        past = self._history[..., (self._learnt - 1 - ages) % self._history.shape[2]]
        usual, high = quantiles(past, (0.5, 0.9), _FEWEST - 5)
        (recent,) = quantiles(past[:, :_BINS, :_RECENT], (0.5,), 10)
        # A channel that has been away for long keeps the baseline that it had.
        self.usual, self._high = (
            np.where(np.isnan(new), old, new) for new, old in ((usual, self.usual), (high, self._high))
        )
        self._expected = np.exp(
            np.maximum(self._high[:, :_BINS], np.nan_to_num(recent, nan=-np.inf) + np.log(_RECENT_FACTOR))
        )


def _prominence(rise: Floats) -> Floats:
    """How far each bin of the band stands above both its sides, from -1 to 1."""
    sides = (rise[:, :-1] + rise[:, 1:]) / 2
    below, above = sides[:, _ALL.start - 4 : _ALL.stop - 4], sides[:, _ALL.start + 3 : _ALL.stop + 3]
    prominence: Floats = np.clip(rise[:, _ALL] - np.maximum(below, above) - 0.5, -1, 1)
    return prominence
