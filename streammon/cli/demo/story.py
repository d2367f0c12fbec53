"""The demo: a real monitor, fed through a real socket by a simulated ward."""

import asyncio
import contextlib
import os
import socket
import sys
import threading
import time
import webbrowser

from streammon.cli.demo.screen import Screen
from streammon.cli.demo.ward import BEDS
from streammon.config.monitor_settings import Config, HttpSettings, ZmqSettings
from streammon.core.addresses import DEFAULT_HTTP, DEFAULT_ZMQ, DEFAULT_ZMQ_PUBLISH
from streammon.monitor.service import Service, serve
from streammon.research.simulation import patient
from streammon.transport.client.sender import Sender
from streammon.transport.network.connections import SAMPLES_IN

_SPEED = 20
# On a slow machine the ward waits for the analysis.
_MOST_AHEAD_S = 6


def run_demo(hold: bool, may_open: bool) -> None:
    screen, is_watched = Screen(), sys.stdout.isatty() and _has_a_desktop()
    opens = may_open and (is_watched or bool(os.environ.get("BROWSER")))

    async def tell_story(service: Service) -> None:
        address = service.connections.bound[SAMPLES_IN]
        screen.introduce(address, service.http_url, _SPEED)
        screen.console.print("Getting ready. A first start compiles for a minute or two.")
        await service.ready()
        if opens:
            threading.Thread(target=webbrowser.open, args=[service.http_url], daemon=True).start()
        with contextlib.ExitStack() as stack:
            # So that the story ends at about the present time.
            began, start_time = time.monotonic(), time.time() - patient.STORY_S * (1 - 1 / _SPEED)
            beds = [
                (
                    stack.enter_context(
                        Sender(
                            address,
                            stream=bed.stream,
                            rate=bed.layout.rate,
                            channels=bed.layout.names,
                            unit=bed.layout.units,
                            start_time=start_time,
                        )
                    ),
                    bed.seconds(),
                )
                for bed in BEDS
            ]

            def send_a_second() -> None:
                for sender, seconds in beds:
                    sender.send(next(seconds))

            with screen.following():
                for second in range(1, patient.STORY_S + 1):
                    await screen.reached(second - _MOST_AHEAD_S)
                    await asyncio.sleep(began + second / _SPEED - time.monotonic())
                    send_a_second()
                await screen.reached(patient.STORY_S)
            screen.summarise([service.monitor.beds[bed.stream] for bed in BEDS], time.monotonic() - began)
            # A page that it has opened must not go dead in front of its reader.
            if hold or (opens and is_watched):
                screen.console.print(f"The ward goes on in real time. See {service.http_url}; Ctrl-C stops.")
                while True:
                    await asyncio.sleep(1 - time.monotonic() % 1)
                    send_a_second()

    zmq = ZmqSettings(pull=_or_any_port(DEFAULT_ZMQ), publish=_or_any_port(DEFAULT_ZMQ_PUBLISH))
    http = HttpSettings(_or_any_port(DEFAULT_HTTP))
    serve(Config(state_dir="", allow_unprotected=True, zmq=zmq, http=http), [screen], tell_story)


def _or_any_port(address: str) -> str:
    """So that the demo also runs beside a real monitor."""
    host, _, port = address.rpartition(":")
    try:
        socket.create_server((host.removeprefix("tcp://"), int(port))).close()
    except OSError:
        return f"{host}:0"
    return address


def _has_a_desktop() -> bool:
    """Without one, a browser for the terminal would take the demo's place."""
    return sys.platform in ("win32", "darwin") or bool(
        os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    )
