"""The HTTP server. It runs on the monitor's event loop, so handlers share the monitor's thread."""

import asyncio
import contextlib
import os
import socket
import ssl

import uvicorn
from starlette.types import ASGIApp

from streammon.core.addresses import parse_http
from streammon.core.errors import InputError


def listen(address: str) -> socket.socket:
    host, port = parse_http(address)
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "unknown host"
        raise InputError(f"cannot listen on {address}: {cause}") from None


class HttpServer(uvicorn.Server):
    def __init__(self, app: ASGIApp, tls: ssl.SSLContext | None) -> None:
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        config.load()
        config.ssl = tls
        super().__init__(config)
        self._stopped = asyncio.Event()

    def stop(self) -> None:
        self.should_exit = True
        self._stopped.set()

    async def main_loop(self) -> None:
        """Wakes once a second, or on `stop`. Uvicorn's loop polls ten times a second."""
        while not await self.on_tick(0):  # which renews the Date header
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._stopped.wait(), 1)

    def capture_signals(self) -> contextlib.AbstractContextManager[None]:  # type: ignore[override]
        """The service handles signals, so that the analysis stops before the server does."""
        return contextlib.nullcontext()
