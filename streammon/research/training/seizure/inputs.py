"""The model's inputs for a whole piece of signal, as the alarm would have them step by step."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from streammon.core.arrays import Floats, Ints, as_samples
from streammon.detectors.eeg.context import FAMILY_OF_INPUT, Context
from streammon.detectors.eeg.electrodes import places
from streammon.detectors.eeg.features import WINDOW_S, FeatureMeter, Features
from streammon.detectors.settings import FilterSettings
from streammon.detectors.signals import gaps
from streammon.detectors.signals.filters import CausalFilter
from streammon.research.training.seizure.corpus import CorpusPiece

_WINDOWS_AT_ONCE = 400


class Inputs(NamedTuple):
    times_s: Floats
    counts: Ints  # of the usable channels at each time
    rows: NDArray[np.float16]  # for each of those, in order


def inputs_of(
    piece: CorpusPiece, filters: FilterSettings, not_learnt_s: tuple[float, float] = (0.0, 0.0)
) -> Inputs:
    x, rate, names = piece
    filtered = CausalFilter(len(x), rate, 1, filters.highpass_hz, filters.mains_hz).process(
        as_samples(x.T), 0
    )[0]
    meter = FeatureMeter(rate)
    context, times_s = Context(places(names), meter.has_band), np.arange(WINDOW_S, x.shape[1] / rate - 0.01)
    kept, rows = [], [np.empty((0, len(FAMILY_OF_INPUT)), np.float16)]
    for some_s in np.array_split(times_s, len(times_s) * len(x) // _WINDOWS_AT_ONCE + 1):
        if not len(some_s):
            continue
        firsts = np.maximum(np.ceil(some_s * rate).astype(int) - meter.length, 0)
        windows, raw = (
            sliding_window_view(each, meter.length, axis=1).swapaxes(0, 1)[firsts] for each in (filtered, x)
        )
        flat = windows.reshape(-1, meter.length)
        varies = np.fmax.reduce(raw[..., -round(rate) :], axis=2) != np.fmin.reduce(
            raw[..., -round(rate) :], axis=2
        )
        usable = varies & gaps.can_bridge(np.isnan(flat), rate).reshape(varies.shape)
        all_features = meter.measure(gaps.bridged(flat).reshape(windows.shape))
        for k, time_s in enumerate(some_s):
            if usable[k].any():
                features = Features(*(each[k] for each in all_features))
                rows.append(context.inputs(features, usable[k]).astype(np.float16))
                kept.append(time_s)
                if not not_learnt_s[0] <= time_s < not_learnt_s[1]:
                    context.learn(features, usable[k])
    return Inputs(np.array(kept), np.array([len(each) for each in rows[1:]], np.int64), np.concatenate(rows))
