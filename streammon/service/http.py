"""The HTTP routes and their server. Handlers are coroutines, so they share the monitor's thread."""

import contextlib
import os
import socket
from collections.abc import Callable
from typing import Annotated

import msgspec
import uvicorn
from fastapi import FastAPI, Query
from fastapi.responses import PlainTextResponse, Response
from prometheus_client import CollectorRegistry, generate_latest

from streammon.addresses import parse_http
from streammon.errors import InputError
from streammon.service.messages import stream_summary
from streammon.service.monitor import Monitor

_INDEX = "streammon\n\n/metrics\n/healthz\n/readyz\n/api/v1/streams\n/api/v1/alerts\n"


def make_app(monitor: Monitor, registry: CollectorRegistry, why_not_ready: Callable[[], str]) -> FastAPI:
    # FastAPI's own documentation pages load scripts from outside.
    app = FastAPI(openapi_url=None)

    @app.get("/")
    async def index() -> Response:
        return PlainTextResponse(_INDEX)

    @app.get("/healthz")
    async def health() -> Response:
        return PlainTextResponse("ok\n")

    @app.get("/readyz")
    async def readiness() -> Response:
        reason = why_not_ready()
        return PlainTextResponse(f"{reason or 'ready'}\n", status_code=503 if reason else 200)

    @app.get("/metrics")
    async def metrics() -> Response:
        return Response(generate_latest(registry), media_type="text/plain; version=0.0.4; charset=utf-8")

    @app.get("/api/v1/streams")
    async def streams() -> Response:
        return _json([stream_summary(stream, monitor.clock()) for stream in monitor.streams.values()])

    @app.get("/api/v1/alerts")
    async def alerts(
        stream: str | None = None, limit: Annotated[int, Query(ge=0, le=100_000)] = 1_000
    ) -> Response:
        return _json(monitor.alert_log.newest(stream, limit))

    return app


def listen(address: str) -> socket.socket:
    host, port = parse_http(address)
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "unknown host"
        raise InputError(f"cannot listen on {address}: {cause}") from None


class HttpServer(uvicorn.Server):
    def __init__(self, app: FastAPI) -> None:
        super().__init__(
            uvicorn.Config(
                app, log_config=None, access_log=False, lifespan="off", timeout_graceful_shutdown=1
            )
        )

    def capture_signals(self) -> contextlib.AbstractContextManager[None]:  # type: ignore[override]
        """The service handles signals, so that the analysis stops before the server does."""
        return contextlib.nullcontext()


def _json(value: object) -> Response:
    return Response(msgspec.json.encode(value), media_type="application/json")
