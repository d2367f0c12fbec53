"""How RR intervals vary. In atrial fibrillation they follow no pattern; ectopic beats and breathing do."""

import numpy as np

from streammon.core.arrays import Floats

SPAN_S, FEWEST_INTERVALS = 28.0, 10
_LAGS, _UNFORETOLD = 4, 0.4  # of the variance
_QUANTILES = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
_TOLERANCES = (0.03, 0.08)  # of the median interval


def irregularity(intervals_s: Floats) -> Floats:
    """The features of at least `FEWEST_INTERVALS` intervals."""
    usual_s = np.median(intervals_s)
    x = np.log(intervals_s / usual_s).clip(-1, 1)
    apart = np.abs(x[:, np.newaxis] - x)
    features = [np.log([usual_s, x.std() + 0.01]), _quantiles(x)]
    features += [np.log(_quantiles(np.diagonal(apart, lag)) + 0.008) for lag in (1, 2, 3)]
    centred = (x - x.mean()) / (x.std() + 0.005)
    features.append(np.array([np.mean(centred[lag:] * centred[:-lag]) for lag in (1, 2, 3)]))
    # Whether a pair of successive intervals comes again.
    pairs = np.maximum(apart[1:, 1:], apart[:-1, :-1]) + 9 * np.eye(len(x) - 1)
    features.append(np.log(_quantiles(pairs.min(axis=1))[1:4] * len(x) ** 0.5 + 0.03))
    for tolerance in _TOLERANCES:
        near = (apart < tolerance).mean(axis=1)
        features.append(
            np.log(np.array([near.mean() - 1 / len(x), (pairs < tolerance).mean(), near.max()]) + 0.01)
        )
    return np.concatenate(features)


def follows_breathing(intervals_s: Floats) -> bool:
    """Whether the last few intervals foretell the next, as they do not in fibrillation."""
    rows = np.lib.stride_tricks.sliding_window_view(intervals_s - intervals_s.mean(), _LAGS + 1)
    left = rows[:, -1] - rows[:, :-1] @ np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
    return bool(left @ left / (len(rows) - _LAGS) < _UNFORETOLD * np.mean(rows[:, -1] ** 2))


def _quantiles(values: Floats) -> Floats:
    return np.asarray(np.interp(_QUANTILES * (len(values) - 1), np.arange(len(values)), np.sort(values)))
