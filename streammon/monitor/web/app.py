"""The HTTP application."""

import mimetypes
from collections.abc import Callable
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from fastapi.staticfiles import StaticFiles

from streammon.core.errors import InputError
from streammon.monitor.monitor import Monitor
from streammon.monitor.web.alert_routes import alert_routes
from streammon.monitor.web.bodies import json_response
from streammon.monitor.web.dashboard_routes import dashboard_routes
from streammon.monitor.web.delivery_routes import delivery_routes
from streammon.monitor.web.learning_routes import learning_routes
from streammon.monitor.web.look_back_routes import look_back_routes
from streammon.monitor.web.openapi import description
from streammon.monitor.web.picture_thread import PictureThread
from streammon.monitor.web.stay_routes import stay_routes
from streammon.monitor.web.stream_routes import stream_routes

_STATIC = Path(__file__).parent / "static"
# Windows' registry often has others, and a browser runs no script that comes as text/plain.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".html": "text/html", ".svg": "image/svg+xml"}


def is_public(path: str) -> bool:
    """These say nothing of any stream, so they need no token."""
    return path in ("/", "/healthz", "/readyz", "/openapi.json") or path.startswith("/static/")


def make_app(monitor: Monitor, exposition: Callable[[], bytes], why_not_ready: Callable[[], str]) -> FastAPI:
    # FastAPI's own documentation pages load scripts from outside.
    app = FastAPI(openapi_url=None, generate_unique_id_function=lambda route: route.name)
    for suffix, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    app.mount("/static", StaticFiles(directory=_STATIC))
    pictures = PictureThread()
    app.include_router(alert_routes(monitor, pictures))
    app.include_router(dashboard_routes(monitor, pictures), include_in_schema=False)
    app.include_router(stream_routes(monitor))
    app.include_router(delivery_routes(monitor))
    app.include_router(stay_routes(monitor))
    app.include_router(learning_routes(monitor))
    app.include_router(look_back_routes(monitor, pictures))

    @app.exception_handler(InputError)
    async def bad_input(_request: Request, error: InputError) -> Response:
        return JSONResponse({"detail": str(error)}, 400)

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
        stuck = monitor.stuck_streams()
        return _verdict(f"the analysis of {stuck} of the streams is stuck" if stuck else "", "ok")

    @app.get("/readyz", include_in_schema=False)
    async def readiness() -> Response:
        return _verdict(why_not_ready(), "ready")

    @app.get("/metrics", include_in_schema=False)
    async def metrics() -> Response:
        return Response(exposition(), media_type="text/plain; version=0.0.4; charset=utf-8")

    @app.get("/openapi.json", include_in_schema=False)
    async def openapi() -> Response:
        return json_response(description(app))

    return app


def _verdict(problem: str, otherwise: str) -> Response:
    return PlainTextResponse(f"{problem or otherwise}\n", status_code=503 if problem else 200)
