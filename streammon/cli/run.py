import logging
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from streammon.core.addresses import DEFAULT_HTTP, DEFAULT_ZMQ, DEFAULT_ZMQ_PUBLISH

ConfigFile = Annotated[Path | None, typer.Option(metavar="FILE", help="A TOML configuration file.")]
Ray = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Analyse on a Ray cluster: auto, or its head's HOST:PORT."),
]

logger = logging.getLogger("streammon")


def run(
    config: ConfigFile = None,
    zmq: Annotated[
        str | None, typer.Option(metavar="ADDR", help=f"Take frames here (PULL). Default: {DEFAULT_ZMQ}")
    ] = None,
    zmq_subscribe: Annotated[
        list[str] | None,
        typer.Option(metavar="ADDR", help="Also take frames from this publisher; repeatable."),
    ] = None,
    zmq_publish: Annotated[
        str | None, typer.Option(metavar="ADDR", help=f"Publish results here. Default: {DEFAULT_ZMQ_PUBLISH}")
    ] = None,
    mqtt: Annotated[str | None, typer.Option(metavar="URL", help="A broker: mqtt://HOST:PORT.")] = None,
    lsl: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Take LSL streams of this name, type or source id; repeatable."),
    ] = None,
    open_ephys: Annotated[
        list[str] | None, typer.Option(metavar="ADDR", help="Open Ephys's ZMQ Interface; repeatable.")
    ] = None,
    board: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A headset, such as muse_2 or cyton,serial_port=COM3; repeatable."),
    ] = None,
    http: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help=f"The dashboard, metrics and API. Default: {DEFAULT_HTTP}"),
    ] = None,
    state_dir: Annotated[
        str | None,
        typer.Option(
            metavar="DIR",
            help="Keep alerts and signal here; empty: nowhere. Default: in your state folder.",
        ),
    ] = None,
    expect: Annotated[
        list[str] | None, typer.Option(metavar="STREAM", help="Alarm if this stream never comes; repeatable.")
    ] = None,
    ray: Ray = None,
    allow_unprotected: Annotated[
        bool,
        typer.Option(
            "--allow-unprotected", help="Ask for no token, and let other machines in without keys or TLS."
        ),
    ] = False,
) -> None:
    """Run the monitor until Ctrl-C or SIGTERM."""
    for number in (signal.SIGINT, signal.SIGTERM):  # until the service takes them over
        signal.signal(number, lambda *_: sys.exit(0))

    from streammon.core.memory import collect_seldom, exempt_from_collection, keep_to_one_arena

    keep_to_one_arena()
    collect_seldom()
    from streammon.config.loading import load_config

    flags = {
        "zmq.pull": zmq,
        "zmq.subscribe": zmq_subscribe or None,
        "zmq.publish": zmq_publish,
        "mqtt.url": mqtt,
        "lsl.inlets": lsl or None,
        "open_ephys.addresses": open_ephys or None,
        "brainflow.boards": board or None,
        "http.address": http,
        "ray.address": ray,
        "state_dir": state_dir,
        "streams.expected": expect or None,
        "allow_unprotected": allow_unprotected or None,
    }
    settings = load_config(config, flags)  # before the slow imports, so that a mistake is told at once
    from streammon.core.user_state import sign_in_link
    from streammon.monitor.service import Service, serve
    from streammon.monitor.sinks.terminal import Terminal
    from streammon.monitor.systemd import report_to_systemd

    async def announce(service: Service) -> None:
        for purpose, address in service.connections.bound.items():
            logger.info("%s: %s", purpose, address)
        logger.info("dashboard, metrics and API: %s", service.http_url)
        for address, lack in service.connections.protection.exposed.items():
            logger.warning("%s is open to other machines without %s", address, lack)
        if settings.lsl.inlets and settings.lsl.markers:
            logger.warning(
                "alerts go out as LSL markers, %s, which any LSL program can read", settings.lsl.markers
            )
        for file in service.connections.protection.tokens.missing:
            logger.warning("there is no file %s, so its token is revoked", file)
        if service.state_dir:
            logger.info("alerts, baselines and signal are kept in %s", service.state_dir.absolute())
        else:
            logger.warning('state_dir is "", so nothing is kept, and a crash forgets a latched alarm')
        if service.own_token:
            logger.info("to sign in, open %s", sign_in_link(service.http_url, service.own_token))
        await service.ready()
        exempt_from_collection()
        logger.info("ready")
        await report_to_systemd(lambda: not service.monitor.why_unhealthy())

    terminal = Terminal()
    logging.basicConfig(handlers=[terminal])
    logger.setLevel(logging.INFO)
    try:
        serve(settings, [terminal], announce)
        logger.info("stopped")
    finally:
        terminal.finish()
