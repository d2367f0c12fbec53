"""The monitor's side of the network, which its sources and sinks share."""

import contextlib

import zmq.asyncio

from streammon.config.monitor_settings import Config
from streammon.transport.network import curve
from streammon.transport.network.mqtt import MqttConnection
from streammon.transport.network.protection import Protection

SAMPLES_IN, RESULTS_OUT = "samples in", "alerts and measures out"


class Connections:
    def __init__(self, config: Config, resources: contextlib.ExitStack) -> None:
        self.protection = protection = Protection(config)
        self.mqtt = MqttConnection(config.mqtt) if config.mqtt.url else None
        self.zmq = zmq.asyncio.Context()
        self.bound: dict[str, str] = {}  # the addresses that it listens on, by their purpose
        self.http_url = ""  # once it listens
        resources.callback(self.zmq.destroy)
        if protection.client_keys:
            resources.enter_context(
                curve.admitting(self.zmq, protection.client_keys, protection.note_refused_key)
            )
