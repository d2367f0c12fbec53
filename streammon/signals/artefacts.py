"""What spoils a window that still has values. Every limit is a ratio, so the unit may be unknown."""

import functools
from collections.abc import Sequence

import numpy as np

from streammon.arrays import Floats, Ints, Mask, summing_kernel
from streammon.saved_state import Schema
from streammon.signals.spectra import HIGHEST_HZ, bins

ARTEFACTS = ("weak", "mains", "pop", "muscle", "movement", "noisy", "bridged")
WEAK, MAINS, POP, MUSCLE, MOVEMENT, NOISY, BRIDGED = (1 << bit for bit in range(len(ARTEFACTS)))

_WEAK_SHARE = 0.03
_MAINS_RATIO = 3.0
_POP_STEPS, _POP_SIZE = 8.0, 2.0
_MUSCLE_HZ, _MUSCLE_SHARE = 20.0, 0.5
_MOVEMENT_HZ, _MOVEMENT_SHARE, _MOVEMENT_SIZE = 2.0, 0.7, 4.0
# On EEG, less muscle counts too: if its band changes 2.5-fold, twice as much as the rhythms' band does.
_RHYTHMS_HZ, _MUSCLE_CHANGE, _MUSCLE_LEAD, _LEAST_MUSCLE = (4, 13), np.log(2.5), np.log(2), np.log(0.1)
_BAND_ADAPTATION = 0.004
# The usual size moves by this much a step towards each window's, and so settles on the median.
_ADAPTATION, _WHILE_WEAK = 0.02, 0.002
# Which bins of the spectrum are the whole, movement's, muscle's and the rhythms'.
_BANDS = np.zeros((4, bins(0, HIGHEST_HZ).stop))
for _band, _hz in zip(_BANDS, ((0.5, 45), (0.5, _MOVEMENT_HZ), (_MUSCLE_HZ, 45), _RHYTHMS_HZ), strict=True):
    _band[bins(*_hz)] = 1


@functools.cache
def artefact_names(flags: int) -> tuple[str, ...]:
    return tuple(name for bit, name in enumerate(ARTEFACTS) if flags >> bit & 1)


class ArtefactFinder:
    STATE = Schema(hum="hum", usual="_usual", steps="_steps").adding(
        usual_bands="_usual_bands", disturbed="disturbed"
    )

    def __init__(
        self, rate: float, length: int, is_eeg: Mask, units: Sequence[str], mains_hz: Sequence[float]
    ) -> None:
        self.hum = np.zeros(len(is_eeg))  # each channel's latest mains, as a standard deviation
        self._is_eeg = is_eeg
        self.disturbed = np.zeros(len(is_eeg), np.bool_)  # EEG that the latest artefacts have changed
        self._usual_bands = np.full((2, len(is_eeg)), np.nan)  # the logarithms of muscle's and the rhythms'
        self._peers = [is_eeg & (np.array(units) == unit) for unit in dict.fromkeys(units)]
        self._usual = np.full(len(is_eeg), np.nan)
        self._steps = 0
        hann = np.hanning(length)
        turns = np.outer(np.arange(length), [hz / rate for hz in mains_hz if hz + 2 < rate / 2])
        waves = np.exp(2j * np.pi * turns) * (np.sqrt(2) * hann / hann.sum())[:, np.newaxis]
        self._mains = np.ascontiguousarray(waves - waves.mean(axis=0)).view(np.float64)  # blind to an offset

    def find(self, raw: Floats, filtered: Floats, power: Floats, usable: Mask) -> Ints:
        """Flags for each channel; none for those that are not `usable`."""
        size, is_sudden, largest = np.empty((3, len(usable)))
        _measure_steps(size, is_sudden, largest, filtered)
        self._usual = np.where(np.isnan(self._usual) & usable, size, self._usual)
        self.hum = np.abs(((raw - raw[:, :1]) @ self._mains).view(np.complex128)).max(axis=1, initial=0)
        bands = _BANDS[:, : power.shape[1]] @ power.T
        slow, fast = bands[1:3] / bands[0]
        weak = self._is_eeg & (size < _WEAK_SHARE * self._expected(usable))
        self._steps += 1
        muscle_change = self._muscle_change(np.log(bands[2:]), usable) * self._is_eeg
        flags: Ints = (
            WEAK * weak
            + MAINS * (self.hum > _MAINS_RATIO * size)
            + POP * (self._is_eeg & (is_sudden > 0) & (largest > _POP_SIZE * self._usual))
            + MUSCLE * (((fast > _MUSCLE_SHARE) | (muscle_change > 0)) & ~weak)
            + MOVEMENT * ((slow > _MOVEMENT_SHARE) & (size > _MOVEMENT_SIZE * self._usual))
        )
        self.disturbed = self._is_eeg & ((muscle_change != 0) | (flags & ~MUSCLE > 0))
        pace = np.where(weak & (self._steps > 30), _WHILE_WEAK, max(_ADAPTATION, 2 / self._steps))
        self._usual *= np.exp(np.where(size > self._usual, pace, -pace) * usable)
        return flags * usable

    def _muscle_change(self, bands: Floats, usable: Mask) -> Ints:
        """1 where a channel has more muscle than usual, and -1 where it has less."""
        usual = np.where(np.isnan(self._usual_bands) & usable, bands, self._usual_bands)
        muscle, rhythms = change = np.where(usable & ~np.isnan(bands), bands - usual, 0.0)
        self._usual_bands = usual + np.sign(change) * max(_BAND_ADAPTATION, 2 / (self._steps + 1))
        way = np.sign(muscle).astype(np.int64)
        with_more = np.where(way > 0, bands, usual)
        beyond_rhythms = way * muscle - np.maximum(way * rhythms, 0)
        counts = (way * muscle > _MUSCLE_CHANGE) & (beyond_rhythms > _MUSCLE_LEAD)
        return np.where(counts & (with_more[0] - with_more[1] > _LEAST_MUSCLE), way, 0)

    def _expected(self, usable: Mask) -> Floats:
        """A channel's usual size, or that of the other channels if that is larger."""
        expected: Floats = np.fmax(self._usual, 0.0)
        for peers in self._peers:
            if len(usual := self._usual[peers & usable]) >= 3:
                expected[peers] = np.maximum(expected[peers], np.sort(usual)[(len(usual) - 1) // 2])
        return expected


@summing_kernel
def _measure_steps(sizes: Floats, is_sudden: Floats, largest: Floats, windows: Floats) -> None:
    """Each window's standard deviation, whether its largest step dwarfs nearly all others, and that step."""
    length = windows.shape[1]
    for row in range(len(windows)):
        x, mean, squares, most, small = windows[row], 0.0, 0.0, 0.0, 0
        for i in range(length):
            mean += x[i]
        mean /= length
        for i in range(length):
            squares += (x[i] - mean) * (x[i] - mean)
        for i in range(length - 1):
            if abs(x[i + 1] - x[i]) > most:
                most = abs(x[i + 1] - x[i])
        for i in range(length - 1):
            small += _POP_STEPS * abs(x[i + 1] - x[i]) < most
        sizes[row], largest[row] = np.sqrt(squares / length), most
        is_sudden[row] = small > int(0.97 * (length - 1))
