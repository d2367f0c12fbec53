import math

import pytest
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from streammon.monitor.web.metrics.families import family


@pytest.mark.parametrize(("name", "kind"), [("x", GaugeMetricFamily), ("x_total", CounterMetricFamily)])
@pytest.mark.parametrize("labels", [(), ("stream", "channel")])
def test_the_text_is_that_of_the_client_library(name, kind, labels):
    texts = ['a"} 1\nevil{b="', "back\\slash\\", "{0} {x} %s", "µV", ""]
    values = [True, 3, -0.25, 1.5e17, math.inf]
    series = [(("bed", text)[: len(labels)], value) for text, value in zip(texts, values, strict=True)]
    theirs = kind(f"streammon_{name}", "Its meaning.", labels=labels)
    for each in series:
        theirs.add_metric(*each)

    class Collector:
        def collect(self):
            return [theirs]

    ours = family(name, "Its meaning.", labels, [*series, (series[0][0], math.nan)])
    assert ours.encode() == generate_latest(Collector())
