"""What spoils a window that still has values. Every limit is a ratio, so the unit may be unknown."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from streammon.core.arrays import Floats, Ints, Mask, brief_kernel, inner_kernel, summing_kernel
from streammon.core.saved_state import Schema
from streammon.detectors.signals.alarm import Channels
from streammon.detectors.signals.odd_channels import FEWEST_PEERS, loud_channels, shorted_channels
from streammon.detectors.signals.spectra import HIGHEST_HZ, bins

ARTEFACTS = ("weak", "mains", "pop", "muscle", "movement", "noisy", "bridged", "loud", "shorted")
WEAK, MAINS, POP, MUSCLE, MOVEMENT, NOISY, BRIDGED, LOUD, SHORTED = (
    1 << bit for bit in range(len(ARTEFACTS))
)

_WEAK_SHARE = 0.03
_MAINS_RATIO = 3.0
_POP_STEPS, _POP_SIZE = 8.0, 2.0
_MUSCLE_HZ, _MUSCLE_SHARE = 20.0, 0.5
_WHITE_SHARE = 0.3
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

    def __init__(self, channels: Channels, length: int, mains_hz: Sequence[float]) -> None:
        rate, units, is_eeg = channels.rate, channels.units, np.array(channels.kinds) == "eeg"
        self._names = np.array(channels.names)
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
        np.copyto(self._usual, size, where=np.isnan(self._usual) & usable)
        self.hum = np.abs(((raw - raw[:, :1]) @ self._mains).view(np.complex128)).max(axis=1, initial=0)
        self._steps += 1
        flags = np.zeros(len(usable), np.int64)
        bands = power @ _BANDS[:, : power.shape[1]].T
        seen = size, is_sudden, largest, self.hum, self._expected(usable), bands
        _flag(
            flags, self.disturbed, seen, (self._usual, self._usual_bands), self._is_eeg, usable, self._steps
        )
        for peers in self._peers:
            if len(rows := np.flatnonzero(peers & usable & (flags & WEAK == 0))) >= FEWEST_PEERS:
                whole, _, fast, rhythms = bands[rows].T
                loud = loud_channels(size[rows], np.sqrt(rhythms), fast > _WHITE_SHARE * whole)
                flags[rows] |= LOUD * loud + SHORTED * shorted_channels(
                    filtered[rows], self._names[rows].tolist()
                )
        return flags

    def _expected(self, usable: Mask) -> Floats:
        """A channel's usual size, or that of the other channels if that is larger."""
        expected: Floats = np.fmax(self._usual, 0.0)
        for peers in self._peers:
            if len(usual := self._usual[peers & usable]) >= 3:
                expected[peers] = np.maximum(expected[peers], np.sort(usual)[(len(usual) - 1) // 2])
        return expected


@brief_kernel
def _flag(
    flags: Ints,
    disturbed: Mask,
    seen: tuple[Floats, ...],
    learnt: tuple[Floats, Floats],
    is_eeg: Mask,
    usable: Mask,
    steps: int,
) -> None:
    """What is `learnt` moves a step towards what is `seen`."""
    (sizes, is_sudden, largest, hum, expected, bands), (usual, usual_bands) = seen, learnt
    for k in range(len(flags)):
        size, slow, fast = sizes[k], bands[k, 1] / bands[k, 0], bands[k, 2] / bands[k, 0]
        weak = is_eeg[k] & (size < _WEAK_SHARE * expected[k])
        change = _muscle_change(usual_bands, bands, k, steps) * is_eeg[k] if usable[k] else 0
        found = (
            WEAK * weak
            + MAINS * (hum[k] > _MAINS_RATIO * size)
            + POP * (is_eeg[k] & (is_sudden[k] > 0) & (largest[k] > _POP_SIZE * usual[k]))
            + MUSCLE * (((fast > _MUSCLE_SHARE) | (change > 0)) & ~weak)
            + MOVEMENT * ((slow > _MOVEMENT_SHARE) & (size > _MOVEMENT_SIZE * usual[k]))
        )
        flags[k], disturbed[k] = found * usable[k], is_eeg[k] & ((change != 0) | (found & ~MUSCLE > 0))
        pace = _WHILE_WEAK if weak & (steps > 30) else _ADAPTATION if 2 / steps < _ADAPTATION else 2 / steps
        usual[k] *= math.exp((pace if size > usual[k] else -pace) * usable[k])


@inner_kernel
def _muscle_change(usual: Floats, bands: Floats, k: int, steps: int) -> int:
    """1 if channel `k` has more muscle than usual, and -1 if it has less."""
    pace = _BAND_ADAPTATION if 2 / (steps + 1) < _BAND_ADAPTATION else 2 / (steps + 1)
    muscle = rhythms = share = 0.0
    way = 0
    for band in range(2):
        now = math.log(bands[k, 2 + band])
        before = now if math.isnan(usual[band, k]) else usual[band, k]
        rise = 0.0 if math.isnan(now) else now - before
        sign = (rise > 0) - (rise < 0)
        usual[band, k] = before + sign * pace
        if band:
            rhythms = way * rise if way * rise > 0 else 0.0
        else:
            way, muscle = sign, abs(rise)
        share += (now if way > 0 else before) * (-1 if band else 1)  # of whichever has more muscle
    counts = (muscle > _MUSCLE_CHANGE) & (muscle - rhythms > _MUSCLE_LEAD) & (share > _LEAST_MUSCLE)
    return way if counts else 0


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
