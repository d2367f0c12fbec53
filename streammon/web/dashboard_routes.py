"""The dashboard's own routes. They are no API, and change with it."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import Response

from streammon.display.traces import TraceRequest
from streammon.monitor.monitor import Monitor
from streammon.storage import evidence_file
from streammon.web.alert_routes import found
from streammon.web.bodies import json_response
from streammon.web.picture_thread import PictureThread
from streammon.web.pictures import traces_picture, trends_picture
from streammon.web.stream_routes import stream_named
from streammon.web.ward import ward

Seconds = Annotated[float, Query(ge=-1e6, le=1e12)]
Span = Annotated[float, Query(gt=0, le=600)]
Page = Annotated[int, Query(ge=0)]


def dashboard_routes(monitor: Monitor, pictures: PictureThread) -> APIRouter:
    routes, filters = APIRouter(prefix="/dashboard"), monitor.config.filter

    async def prepared(picture: Callable[[], dict[str, Any]], **more: object) -> Response:
        return await pictures.run(lambda: json_response(picture() | more))

    @routes.get("/ward")
    async def the_ward() -> Response:
        return json_response(ward(monitor))

    @routes.get("/streams/{name}/traces")
    async def traces(name: str, span_s: Span, after_s: Seconds = 0, page: Page = 0) -> Response:
        if (recorder := stream_named(monitor, name).recorder) is None:
            raise HTTPException(404, "no signal has come")
        buffer, end_s = recorder.buffer, recorder.buffer.time_of(recorder.buffer.end)
        request = TraceRequest(buffer, max(after_s, end_s - span_s), end_s)
        more = {"buffer": id(buffer), "clock_origin": buffer.clock_origin}
        return await prepared(lambda: traces_picture(request, page, filters), **more)

    @routes.get("/streams/{name}/trends")
    async def trends(
        name: str, span_s: Annotated[float, Query(gt=0, le=1e8)], channel: str | None = None
    ) -> Response:
        stream = stream_named(monitor, name)
        if stream.history is None or stream.recorder is None:
            raise HTTPException(404, "no signal has come")
        buffer, resolution = stream.recorder.buffer, stream.history.finest_for(span_s)
        trend, alerts = resolution.latest(span_s), list(stream.recorder.alerts.values())
        more = {"clock_origin": buffer.clock_origin, "row_s": resolution.row_s}
        return await prepared(lambda: trends_picture(trend, buffer.layout, channel, alerts), **more)

    @routes.get("/alerts/{alert_id}/traces")
    async def evidence(alert_id: str, start_s: Seconds, span_s: Span, page: Page = 0) -> Response:
        alert, end_s = found(monitor.tracker.log.find(alert_id)), start_s + span_s
        recorder = monitor.streams[alert.stream].recorder if alert.stream in monitor.streams else None
        if recorder and alert.id in recorder.alerts:
            buffer = recorder.buffer
            if buffer.first <= max(buffer.row_at(start_s), 0) and buffer.row_at(end_s) > 0:
                request = TraceRequest(buffer, start_s, end_s)
                return await prepared(lambda: traces_picture(request, page, filters))
        if not (readers := monitor.storage.evidence.readers(alert)):
            raise HTTPException(404, "no signal is kept for this alert")

        def from_files() -> dict[str, Any]:
            buffers = [evidence_file.decode(read()) for read in readers]
            buffer = max(buffers, key=lambda t: min(end_s, t.time_of(t.end)) - max(start_s, t.origin_s))
            return traces_picture(TraceRequest(buffer, start_s, end_s), page, filters)

        return await prepared(from_files)

    return routes
