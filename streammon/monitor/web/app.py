"""The HTTP application."""

import mimetypes
import sqlite3
from collections.abc import Awaitable, Callable
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from fastapi.staticfiles import StaticFiles
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from streammon.core.errors import InputError
from streammon.monitor.monitor import Monitor
from streammon.monitor.web.alert_routes import alert_routes
from streammon.monitor.web.bodies import json_response
from streammon.monitor.web.dashboard_routes import dashboard_routes
from streammon.monitor.web.delivery_routes import delivery_routes
from streammon.monitor.web.learning_routes import learning_routes
from streammon.monitor.web.look_back_routes import look_back_routes
from streammon.monitor.web.once_only import OnceOnly, Outcomes
from streammon.monitor.web.openapi import description
from streammon.monitor.web.picture_thread import PictureThread
from streammon.monitor.web.regime_routes import regime_routes
from streammon.monitor.web.stay_routes import stay_routes
from streammon.monitor.web.stream_routes import stream_routes

_STATIC = Path(__file__).parent / "static"
# Windows' registry often has others, and a browser runs no script that comes as text/plain.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".html": "text/html", ".svg": "image/svg+xml"}


def is_public(path: str) -> bool:
    """These say nothing of any stream, so they need no token."""
    return path in ("/", "/healthz", "/readyz", "/openapi.json") or path.startswith("/static/")


class _AfterChanges:
    """A change goes to the analysis at once. It is answered once it is logged, unless the disk is slow."""

    def __init__(self, app: ASGIApp, monitor: Monitor) -> None:
        self._app, self._monitor = app, monitor

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_once_logged(message: Message) -> None:
            if message["type"] == "http.response.start":
                for bed in self._monitor.beds.values():
                    self._monitor.scheduler.schedule(bed)
                await self._monitor.tracker.log.writer.committed()
            await send(message)

        await self._app(scope, receive, send if scope["method"] in ("GET", "HEAD") else send_once_logged)


def make_app(
    monitor: Monitor, exposition: Callable[[], Awaitable[bytes]], why_not_ready: Callable[[], str]
) -> FastAPI:
    # FastAPI's own documentation pages load scripts from outside.
    app = FastAPI(openapi_url=None, generate_unique_id_function=lambda route: route.name)
    for suffix, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    app.mount("/static", StaticFiles(directory=_STATIC))
    outcomes = Outcomes(monitor.tracker.log)
    app.add_middleware(OnceOnly, outcomes=outcomes)
    app.add_middleware(_AfterChanges, monitor=monitor)
    pictures = PictureThread()
    app.include_router(alert_routes(monitor, pictures))
    app.include_router(dashboard_routes(monitor, pictures, outcomes), include_in_schema=False)
    app.include_router(stream_routes(monitor))
    app.include_router(delivery_routes(monitor))
    app.include_router(stay_routes(monitor))
    app.include_router(learning_routes(monitor))
    app.include_router(look_back_routes(monitor, pictures))
    app.include_router(regime_routes(monitor, pictures))

    @app.exception_handler(InputError)
    async def bad_input(_request: Request, error: InputError) -> Response:
        return JSONResponse({"detail": str(error)}, 400)

    @app.exception_handler(sqlite3.Error)
    @app.exception_handler(OSError)
    async def unreadable(_request: Request, error: Exception) -> Response:
        monitor.storage.look_at_disk()
        return JSONResponse({"detail": f"the state directory cannot be read just now: {error}"}, 503)

    @app.exception_handler(RequestValidationError)
    async def bad_parameter(_request: Request, error: RequestValidationError) -> Response:
        """As FastAPI's own answer, which fails on a value that is not finite."""
        return JSONResponse(
            {"detail": [{key: each[key] for key in ("type", "loc", "msg")} for each in error.errors()]}, 422
        )

    @app.get("/", include_in_schema=False)
    async def index() -> Response:
        return FileResponse(_STATIC / "index.html")

    @app.get("/healthz", include_in_schema=False)
    async def health() -> Response:
        return _verdict(monitor.why_unhealthy(), "ok")

    @app.get("/readyz", include_in_schema=False)
    async def readiness() -> Response:
        return _verdict(why_not_ready(), "ready")

    @app.get("/metrics", include_in_schema=False)
    async def metrics() -> Response:
        return Response(await exposition(), media_type="text/plain; version=0.0.4; charset=utf-8")

    @app.get("/openapi.json", include_in_schema=False)
    async def openapi() -> Response:
        return json_response(description(app))

    return app


def _verdict(problem: str, otherwise: str) -> Response:
    return PlainTextResponse(f"{problem or otherwise}\n", status_code=503 if problem else 200)
