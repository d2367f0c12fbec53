"""The memory that a pipeline will take, known before it is built."""

from streammon.core.channels import Layout
from streammon.detectors.dynamics.compared_measures import NAMES
from streammon.detectors.settings import AnalysisSettings
from streammon.pipeline.channel_group import ring_capacity
from streammon.pipeline.window_plan import make_plan

# For each channel: the AR windows that wait to join its baseline, and what the clinical alarms remember.
_AR_WINDOWS, _CLINICAL_BYTES = 200, 150_000
_REGIMES = 13_000  # values: the segment so far, and what is known of a dozen regimes
_PAIR_COUNTS = 11_000  # values, with the window that they were counted on


def footprint(layout: Layout, settings: AnalysisSettings) -> int:
    baseline = (
        settings.transition.baseline_s * len(NAMES) + _AR_WINDOWS * (settings.measures.ar_order + 2) ** 2
    )
    total = 0
    for physiological in (True, False):
        plan = make_plan(layout.rate, decimate=physiological)
        at_work = 4 * plan.window + round(2 * plan.step_s * layout.rate)
        values = (1 + physiological) * ring_capacity(plan) + baseline + at_work + _PAIR_COUNTS + _REGIMES
        channels = sum((kind != "other") == physiological for kind in layout.kinds)
        total += channels * (8 * values + physiological * _CLINICAL_BYTES)
    return total
