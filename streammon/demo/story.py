"""The demo: a real monitor, fed through a real socket by a simulated patient."""

import asyncio
import itertools
import socket
import time

from streammon.addresses import DEFAULT_HTTP, DEFAULT_ZMQ, DEFAULT_ZMQ_PUBLISH
from streammon.client.sender import Sender
from streammon.config.tables import Config, HttpSettings, ZmqSettings
from streammon.demo.screen import Screen
from streammon.network.connections import SAMPLES_IN
from streammon.service import Service, serve
from streammon.simulation import patient

_STREAM = "demo"
_SPEED = 20
# On a slow machine the patient waits for the analysis.
_MOST_AHEAD_S = 6


def run_demo(hold: bool) -> None:
    screen = Screen()

    async def tell_story(service: Service) -> None:
        address = service.connections.bound[SAMPLES_IN]
        screen.introduce(address, service.http_url, _SPEED)
        with screen.console.status("Compiling the kernels (the first run only) ..."):
            await service.ready()
        seconds = patient.simulated_patient()
        with Sender(
            address, stream=_STREAM, rate=patient.RATE, channels=patient.CHANNELS, unit="uV"
        ) as sender:
            began = time.monotonic()
            with screen.following():
                for second, block in enumerate(itertools.islice(seconds, patient.STORY_S), start=1):
                    await screen.reached(second - _MOST_AHEAD_S)
                    await asyncio.sleep(began + second / _SPEED - time.monotonic())
                    sender.send(block)
                await screen.reached(patient.STORY_S)
            screen.summarise(service.monitor.streams[_STREAM], time.monotonic() - began)
            if hold:
                screen.console.print(
                    f"The patient goes on in real time. See {service.http_url}; Ctrl-C stops."
                )
                for block in seconds:
                    await asyncio.sleep(1)
                    sender.send(block)

    zmq = ZmqSettings(pull=_or_any_port(DEFAULT_ZMQ), publish=_or_any_port(DEFAULT_ZMQ_PUBLISH))
    serve(Config(zmq=zmq, http=HttpSettings(_or_any_port(DEFAULT_HTTP))), [screen], tell_story)


def _or_any_port(address: str) -> str:
    """So that the demo also runs beside a real monitor."""
    host, _, port = address.rpartition(":")
    try:
        socket.create_server((host.removeprefix("tcp://"), int(port))).close()
    except OSError:
        return f"{host}:0"
    return address
