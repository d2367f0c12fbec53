"""One metric with all its series."""

import math
from collections.abc import Iterable, Mapping

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

LabelledValues = Iterable[tuple[tuple[str, ...], float]]


def family(name: str, meaning: str, labels: tuple[str, ...], series: LabelledValues) -> Metric:
    """A value of NaN is left out."""
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    metric = kind(f"streammon_{name}", meaning, labels=labels)
    for label_values, value in series:
        if not math.isnan(value):
            metric.add_metric(label_values, value)
    return metric


def by_key(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    return family(name, meaning, (label,), (((key,), value) for key, value in values.items()))


def single(name: str, meaning: str, value: float) -> Metric:
    return family(name, meaning, (), [((), value)])
