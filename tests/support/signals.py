import os

import numpy as np

from streammon.core.arrays import as_samples
from streammon.core.channels import make_layout
from streammon.detectors.settings import AnalysisSettings
from streammon.pipeline.pipeline import Pipeline
from streammon.pipeline.results import CURVE_COLUMNS
from streammon.research.simulation.systems import ar_noise

# For the tests of false alerts. A whole day takes them two minutes.
QUIET_HOURS = int(os.environ.get("STREAMMON_HOURS", 6))


def rows_of(x):
    return as_samples(x).reshape(len(x), -1)


def pipeline_for(x, rate, kind="other", stream="bed"):
    names = [f"c{k}" for k in range(rows_of(x).shape[1])]
    return Pipeline(stream, make_layout(rate, names, kind), AnalysisSettings())


def run(x, rate, kind="other"):
    return pipeline_for(x, rate, kind).feed(rows_of(x))


def final_alerts(results, *kinds):
    return list({alert.id: alert for alert in results.alerts if alert.kind in kinds or not kinds}.values())


def transitions(x, rate, kind="other"):
    return final_alerts(run(x, rate, kind), "transition")


def column(results, name, channel=0):
    return np.array(
        [m.values[channel, (*m.columns, *CURVE_COLUMNS).index(name)] for m in results.measurements]
    )


def background(seconds, rate=64, channels=1, seed=0):
    return np.column_stack([ar_noise(round(seconds * rate), (0.9,), seed + k) for k in range(channels)])


def with_rhythm(x, start_s, end_s, channels=(0,), rate=64, hz=5.3, size=10, wavers=True):
    """Its frequency wavers by 0.3 Hz, since a steady line is no seizure."""
    x = x.copy()
    span = np.arange(round(start_s * rate), round(end_s * rate))
    phase = 2 * np.pi * hz * span / rate + wavers * np.sin(2 * np.pi * 0.3 * (span / rate - start_s))
    for channel in channels:
        x[span, channel] += size * np.sin(phase)
    return x


def with_loss(x, rate, share, burst_s=0.05, seed=0):
    """Whole rows become NaN, in pieces of `burst_s`."""
    piece = (np.arange(len(x)) / rate / burst_s).astype(int)
    lost = np.random.default_rng(seed).random(piece[-1] + 1) < share
    x = rows_of(x)
    x[lost[piece]] = np.nan
    return x


def segments_of(results):
    return list(dict.fromkeys(each.segment for each in results.measurements))


def course(x, rate, kind="other"):
    """The regimes in turn, and when each began but the first."""
    segments = segments_of(run(x, rate, kind))
    return [each.regime for each in segments], [each.start_s for each in segments[1:]]
