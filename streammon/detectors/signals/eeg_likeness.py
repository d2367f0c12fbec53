"""Whether some seconds of one channel could be EEG, by the fall of its spectrum."""

import numpy as np
from scipy import signal

from streammon.core.arrays import Floats
from streammon.detectors.signals.spectra import LOWEST_EEG_RATE

_SLOW_HZ, _FAST_HZ = (1.5, 8), (14, 40)
# The least and the most by which EEG's power falls from the one band to the other. Muscle, and the noise of
# a slow sensor, fall less. A pulse wave falls more.
_FALLS = (2.0, 3000.0)


def could_be_eeg(x: Floats, rate: float) -> bool:
    """By the median of each band, so that a rhythm or a tremor counts for nothing. True in doubt."""
    if rate < LOWEST_EEG_RATE or len(x := x[np.isfinite(x)]) < 4 * rate:
        return True
    hz, power = signal.welch(x, rate, "blackmanharris", round(4 * rate), detrend="linear")
    slow, fast = (np.median(power[(hz >= low) & (hz <= high)]) for low, high in (_SLOW_HZ, _FAST_HZ))
    return bool(_FALLS[0] * fast < slow < _FALLS[1] * fast)
