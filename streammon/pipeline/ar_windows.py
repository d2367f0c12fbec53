"""Each channel's latest window as the AR distance needs it, unless a gap would bias that."""

import numpy as np

from streammon.core.arrays import Ints
from streammon.detectors.dynamics.ar_reference import ArWindow
from streammon.measures import autoregression as ar
from streammon.pipeline.ring import Ring
from streammon.pipeline.window_plan import WindowPlan

# The filters ring this long after a gap. That is faint, but it biases the AR model of a signal with an
# empty band, such as a sharply low-passed one: a signal of which the model leaves less than this share.
_RINGING_S, _LEAST_UNPREDICTABLE = 2.0, 0.01


def ar_windows(
    signal: Ring, raw: Ring | None, channels: Ints, plan: WindowPlan, order: int
) -> list[ArWindow | None]:
    windows = signal.window(plan.window)
    windows = windows if len(channels) == len(windows) else windows[channels]
    moments, whole = ar.lagged_moments(windows, order), np.ones(len(channels), np.bool_)
    for row in np.flatnonzero(np.isnan(windows).any(axis=1)) if signal.may_have_gaps(plan.window) else ():
        if own := ar.moments_around_gaps(windows[row], order):
            moments.mean[row], moments.covariance[row] = own
        else:
            whole[row] = False
    reach = min(plan.window + round(_RINGING_S * plan.rate), signal.written, 2 * plan.window)
    if raw is not None and raw.may_have_gaps(reach):
        unfiltered = raw.latest(reach)[channels]
        for row in np.flatnonzero(whole & np.isnan(unfiltered).any(axis=1)):
            own = ar.moments_around_gaps(unfiltered[row, -plan.window :], order)
            least = _LEAST_UNPREDICTABLE * moments.covariance[row, 0, 0]
            whole[row] = own is not None and ar.residual_variance(ar.fit(own), own) > least
    each = zip(map(ar.Moments, *moments), ar.residual_variance(ar.fit(moments), moments), strict=True)
    return [ArWindow(*own) if is_whole else None for own, is_whole in zip(each, whole.tolist(), strict=True)]
