"""All the metrics, as the text that Prometheus reads."""

import asyncio
import itertools
from collections.abc import Mapping

from prometheus_client import Metric, ProcessCollector, generate_latest

from streammon.monitor.monitor import Monitor
from streammon.monitor.web.metrics import alarms, streams
from streammon.monitor.web.metrics.families import by_key

_PROCESS = ProcessCollector(registry=None)
# A large ward's text takes tenths of a second, so frames and results get a turn after so many series.
_SERIES_AT_A_TIME, _TURN_S = 1000, 0.003


class _OneFamily:
    def __init__(self, family: Metric) -> None:
        self._family = family

    def collect(self) -> list[Metric]:
        return [self._family]


async def exposition(monitor: Monitor, refused: Mapping[str, int]) -> bytes:
    families = itertools.chain(
        *(part(monitor) for part in (*streams.PARTS, *alarms.PARTS)),
        [by_key("access_refused_total", "Requests and connections turned away.", "reason", refused)],
        _PROCESS.collect(),
    )
    texts, series = [], 0
    for family in families:
        texts.append(generate_latest(_OneFamily(family)))
        if (series := series + len(family.samples)) > _SERIES_AT_A_TIME:
            series = 0
            await asyncio.sleep(_TURN_S)
    return b"".join(texts)
