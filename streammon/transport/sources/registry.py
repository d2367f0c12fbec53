"""Every source. Each module's `open_sources` yields what the configuration asks of it."""

from streammon.config.monitor_settings import Config
from streammon.core.errors import InputError
from streammon.transport.network.connections import Connections
from streammon.transport.sources import brainflow, lsl, mqtt, open_ephys, zeromq
from streammon.transport.sources.source import Source

SOURCES = (
    zeromq.open_sources,
    mqtt.open_sources,
    lsl.open_sources,
    open_ephys.open_sources,
    brainflow.open_sources,
)


def expected_streams(config: Config) -> tuple[str, ...]:
    """Those of `streams.expected`, and those of the sources whose streams' names are known beforehand."""
    of_sources = [each.stream for each in config.mqtt.numbers] + [
        b.stream for b in brainflow.boards_of(config)
    ]
    return tuple(dict.fromkeys((*config.streams.expected, *of_sources)))


def open_sources(config: Config, connections: Connections) -> list[Source]:
    if not (sources := [source for opener in SOURCES for source in opener(config, connections)]):
        raise InputError("every input is switched off: set zmq.pull, zmq.subscribe, mqtt.url or a device's")
    return sources
