"""The dashboard's own routes. They are no API, and change with it."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import Response

from streammon.display.traces import TraceRequest
from streammon.service.keeping import evidence_file
from streammon.service.monitor import Monitor
from streammon.service.web.alert_routes import found
from streammon.service.web.bodies import json_response
from streammon.service.web.pictures import traces_picture, trends_picture
from streammon.service.web.stream_routes import stream_named
from streammon.service.web.viewing import Viewing
from streammon.service.web.ward import ward

Seconds = Annotated[float, Query(ge=-1e6, le=1e12)]
Span = Annotated[float, Query(gt=0, le=600)]
Page = Annotated[int, Query(ge=0)]


def dashboard_routes(monitor: Monitor, viewing: Viewing) -> APIRouter:
    routes, filters = APIRouter(prefix="/dashboard"), monitor.config.filter

    async def prepared(picture: Callable[[], dict[str, Any]], **more: object) -> Response:
        return await viewing.run(lambda: json_response(picture() | more))

    @routes.get("/ward")
    async def the_ward() -> Response:
        return json_response(ward(monitor))

    @routes.get("/streams/{name}/traces")
    async def traces(name: str, span_s: Span, after_s: Seconds = 0, page: Page = 0) -> Response:
        if (recorder := stream_named(monitor, name).recorder) is None:
            raise HTTPException(404, "no signal has come")
        tape, end_s = recorder.tape, recorder.tape.time_of(recorder.tape.end)
        request = TraceRequest(tape, max(after_s, end_s - span_s), end_s)
        more = {"tape": id(tape), "clock_origin": tape.clock_origin}
        return await prepared(lambda: traces_picture(request, page, filters), **more)

    @routes.get("/streams/{name}/trends")
    async def trends(
        name: str, span_s: Annotated[float, Query(gt=0, le=1e8)], channel: str | None = None
    ) -> Response:
        stream = stream_named(monitor, name)
        if stream.history is None or stream.recorder is None:
            raise HTTPException(404, "no signal has come")
        tape, resolution = stream.recorder.tape, stream.history.finest_for(span_s)
        trend, alerts = resolution.latest(span_s), list(stream.recorder.alerts.values())
        more = {"clock_origin": tape.clock_origin, "row_s": resolution.row_s}
        return await prepared(lambda: trends_picture(trend, tape.layout, channel, alerts), **more)

    @routes.get("/alerts/{alert_id}/traces")
    async def evidence(alert_id: str, start_s: Seconds, span_s: Span, page: Page = 0) -> Response:
        alert, end_s = found(monitor.board.log.find(alert_id)), start_s + span_s
        recorder = monitor.streams[alert.stream].recorder if alert.stream in monitor.streams else None
        if recorder and alert.id in recorder.alerts:
            tape = recorder.tape
            if tape.first <= max(tape.row_at(start_s), 0) and tape.row_at(end_s) > 0:
                request = TraceRequest(tape, start_s, end_s)
                return await prepared(lambda: traces_picture(request, page, filters))
        if not (readers := monitor.keeper.evidence.readers(alert)):
            raise HTTPException(404, "no signal is kept for this alert")

        def from_files() -> dict[str, Any]:
            tapes = [evidence_file.decode(read()) for read in readers]
            tape = max(tapes, key=lambda t: min(end_s, t.time_of(t.end)) - max(start_s, t.origin_s))
            return traces_picture(TraceRequest(tape, start_s, end_s), page, filters)

        return await prepared(from_files)

    return routes
