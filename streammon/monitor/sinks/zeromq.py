"""Alerts and measures on a ZeroMQ PUB socket."""

from collections.abc import Iterator

import msgspec
import zmq
import zmq.asyncio

from streammon.alerts.alert import Alert
from streammon.config.monitor_settings import Config
from streammon.monitor.sinks.sink import Sink
from streammon.monitor.storage.alert_log import AlertLog
from streammon.transport.network.connections import RESULTS_OUT, Connections
from streammon.transport.network.zeromq import Protect, bound_address, open_socket


def open_sinks(config: Config, connections: Connections, _log: AlertLog) -> Iterator[Sink]:
    if config.zmq.publish:
        publisher = ZmqPublisher(connections.zmq, config.zmq.publish, connections.protection.for_bound)
        connections.bound[RESULTS_OUT] = publisher.address
        yield publisher


class ZmqPublisher(Sink):
    def __init__(self, context: zmq.asyncio.Context, address: str, protect: Protect) -> None:
        self._owner = open_socket(context, zmq.PUB, address, 10_000, protect)
        self._owner.linger = 500  # time for the last alerts to leave at a stop
        # PUB never blocks, so there is nothing to await.
        self._socket: zmq.Socket[bytes] = zmq.Socket.shadow(self._owner)
        self.address = bound_address(self._owner)

    def alert(self, alert: Alert, state: str) -> None:
        self._socket.send_multipart([f"alerts.{alert.stream}".encode(), msgspec.json.encode(alert)])

    def measures(self, stream: str, message: bytes) -> None:
        self._socket.send_multipart([f"measures.{stream}".encode(), message])
