"""The dashboard's own routes. They are no API, and change with it."""

import math
from operator import itemgetter
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Path, Query
from fastapi.responses import Response

from streammon.monitor.monitor import Monitor
from streammon.monitor.storage import evidence_file
from streammon.monitor.web.alert_routes import UnixTime, found
from streammon.monitor.web.bodies import json_response
from streammon.monitor.web.look_back_routes import Display
from streammon.monitor.web.once_only import Outcomes
from streammon.monitor.web.picture_thread import PictureThread
from streammon.monitor.web.stay_view import StayView
from streammon.monitor.web.ward import ward
from streammon.monitor.web.ward_waves import wave_requests

Time = Annotated[float, Query(ge=-1e6, le=1e12)]


def dashboard_routes(monitor: Monitor, pictures: PictureThread, outcomes: Outcomes) -> APIRouter:
    routes, filters = APIRouter(prefix="/dashboard"), monitor.config.filter
    tiles = PictureThread()  # of their own, since the other pictures may wait for the disk

    @routes.get("/ward")
    async def the_ward() -> Response:
        return json_response(ward(monitor))

    @routes.post("/outcomes/{key}")
    async def outcome(key: Annotated[str, Path(max_length=100)]) -> Response:
        return json_response({"done": await outcomes.settle(key)})

    @routes.get("/marks")
    async def marks(
        limit: Annotated[int, Query(ge=0)],
        stream: str = "",
        stay: str = "",
        kind: str = "",
        q: str = "",
        since: UnixTime = None,
        until: UnixTime = None,
    ) -> Response:
        """Of all stays, newest first."""
        chosen = [
            {"mark": mark, "stream": each.stream, "stay": each.id, "time": time}
            for each in monitor.stays.all.values()
            if stream in ("", each.stream) and stay in ("", each.id)
            for mark in each.marks
            for time in [(each.clock_origin or each.began_at) + mark.onset_s]
            for words in [(mark.note, mark.by, mark.kind.replace("_", " "), each.label, each.stream)]
            if kind in ("", mark.kind)
            and (since or -math.inf) <= time < (until or math.inf)
            and all(word in " ".join(words).casefold() for word in q.casefold().split())
        ]
        return json_response(sorted(chosen, key=itemgetter("time"), reverse=True)[:limit])

    @routes.get("/waves")
    async def waves() -> Response:
        requests = wave_requests(monitor)
        return await tiles.run(lambda: json_response({name: draw() for name, draw in requests.items()}))

    @routes.get("/alerts/{alert_id}/signal")
    async def evidence(
        alert_id: str,
        display: Annotated[Display, Depends()],
        from_s: Time,
        span_s: Annotated[float, Query(gt=0, le=600)],
    ) -> Response:
        """In the alert's own seconds. Its evidence outlasts the look-back."""
        alert, to_s = found(await monitor.tracker.log.recall(alert_id)), from_s + span_s
        (key, offset_s), request = monitor.tracker.log.stay_of(alert_id) or ("", 0.0), None
        if key in monitor.stays.all:
            run_up_s = display.filters(filters).run_up_s
            request = StayView(monitor, alert.stream, key).signal(
                from_s + offset_s - run_up_s, to_s + offset_s
            )
        readers = monitor.storage.evidence.readers(alert)

        def picture() -> Response:
            beats: list[Any] = []
            if request and (kept := request.buffer()):
                kept.origin_s -= offset_s
                buffers, beats = [kept], [(time_s - offset_s, kind) for time_s, kind in request.beats()]
            else:
                buffers = []
            if not buffers or buffers[0].time_of(buffers[0].first) > from_s:
                buffers += [evidence_file.decode(read()) for read in readers]
            if not buffers:
                raise HTTPException(404, "no signal is kept for this alert")
            best = max(buffers, key=lambda b: min(to_s, b.time_of(b.end)) - max(from_s, b.time_of(b.first)))
            return json_response(display.picture(best, from_s, to_s, filters) | {"beats": beats})

        return await pictures.run(picture)

    return routes
