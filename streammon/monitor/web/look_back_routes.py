"""The routes for a stay's signal and trends: to draw, and to take away."""

import asyncio
import tempfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import IO, Annotated, Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Query
from fastapi.responses import Response, StreamingResponse

from streammon.core.errors import InputError
from streammon.core.markers import Marker
from streammon.detectors.settings import FilterSettings
from streammon.monitor.monitor import Monitor
from streammon.monitor.storage import evidence_file
from streammon.monitor.storage.labelled_export import MOST_VALUES, LabelledExport
from streammon.monitor.storage.stay_reader import SignalRequest
from streammon.monitor.web.bodies import json_response
from streammon.monitor.web.openapi import described
from streammon.monitor.web.picture_thread import PictureThread
from streammon.monitor.web.pictures import listed, packed, traces_picture, trends_picture
from streammon.monitor.web.stay_view import Seconds, StayId, StayView
from streammon.pipeline.display.signal_buffer import SignalBuffer
from streammon.pipeline.display.traces import DisplayFilters, TraceRequest
from streammon.transport.frame import MARKERS_AHEAD_S

_LONGEST_PAGE_S, _LONGEST_TREND_S = 600, 31 * 86_400
_MARKER_PLACES = 1000
_NOTHING_KEPT = "no signal is kept for this time"
_Hertz = Annotated[float | None, Query(ge=0, le=1000, description="0 is off; by default, the detectors' own")]


class Display:
    """How traces are to be drawn."""

    def __init__(
        self,
        montage: Literal["recorded", "longitudinal", "transverse", "average"] = "recorded",
        highpass_hz: _Hertz = None,
        lowpass_hz: _Hertz = None,
        notch_hz: _Hertz = None,
        page: Annotated[int, Query(ge=0, description="Of 32 channels")] = 0,
        pack: Annotated[bool, Query(description="Arrays as little-endian float32 in base64")] = False,
    ) -> None:
        if 0 < (notch_hz or 0) < 10 or 0 < (highpass_hz or 0) < 0.01 or 0 < (lowpass_hz or 0) < 1:
            raise InputError("unless they are 0, highpass_hz is at least 0.01, lowpass_hz 1, and notch_hz 10")
        self._montage, self._page, self._pack = montage, page, packed if pack else listed
        self._hertz = highpass_hz, lowpass_hz, notch_hz

    def filters(self, usual: FilterSettings) -> DisplayFilters:
        highpass_hz, lowpass_hz, notch_hz = self._hertz
        notches = usual.mains_hz if notch_hz is None else (notch_hz,) * (notch_hz > 0)
        return DisplayFilters(
            usual.highpass_hz if highpass_hz is None else highpass_hz, lowpass_hz or 0, notches
        )

    def picture(
        self, buffer: SignalBuffer, from_s: float, to_s: float, usual: FilterSettings
    ) -> dict[str, Any]:
        own = self.filters(usual)
        request = TraceRequest(buffer, from_s, to_s, own.run_up_s)
        return traces_picture(request, self._montage, self._page, usual, own, self._pack)


def look_back_routes(monitor: Monitor, pictures: PictureThread) -> APIRouter:
    routes, filters, exports = APIRouter(prefix="/api/v1/streams"), monitor.config.filter, PictureThread()

    @routes.get("/{name}/signal", **described(dict[str, Any], errors=(400, 404)))
    async def signal(
        name: str,
        display: Annotated[Display, Depends()],
        from_s: Seconds = None,
        to_s: Seconds = None,
        stay: StayId = None,
    ) -> Response:
        """A page of filtered signal at about 256 Hz, with its beats; by default the last 10 s."""
        view = StayView(monitor, name, stay)
        if view.bed and view.live and to_s is None:
            view.bed.analysis.note_viewed()
        start_s, end_s = view.period(from_s, to_s)
        start_s = end_s - 10 if from_s is None else start_s
        if end_s - start_s > _LONGEST_PAGE_S:
            raise InputError(f"a page has at most {_LONGEST_PAGE_S} s; for more, use the route edf")
        request = view.signal(start_s - display.filters(filters).run_up_s, end_s)
        more = {"stay": view.stay.id, "clock_origin": view.stay.clock_origin, "last_s": view.last_s}

        def picture(read: Callable[[], SignalBuffer | None]) -> Response | None:
            if (buffer := read()) is None:
                return None
            return json_response(
                display.picture(buffer, start_s, end_s, filters)
                | more
                | {"beats": request.beats(), "markers": _listed(buffer.markers)}
            )

        if answer := await pictures.run(partial(picture, request.buffer)):
            return answer
        if answer := await pictures.run(partial(picture, await view.evidence(start_s, end_s))):
            return answer
        raise HTTPException(404, _NOTHING_KEPT)

    @routes.get("/{name}/markers", **described(list[dict[str, Any]], errors=(400, 404)))
    async def markers(
        name: str,
        from_s: Seconds = None,
        to_s: Seconds = None,
        stay: StayId = None,
        q: Annotated[str, Query(description="Only labels that hold this, in any letter case")] = "",
        last: Annotated[int | None, Query(ge=1, description="Only so many of the newest")] = None,
    ) -> Response:
        """The markers that begin in this time, in order, and in the stay's seconds."""
        view = StayView(monitor, name, stay)
        request = view.markers(*view.period(from_s, to_s, view.last_s + MARKERS_AHEAD_S))

        def found() -> Response:
            matching = [each for each in request.markers() if q.casefold() in each.label.casefold()]
            return json_response(_listed(matching[-last:] if last else matching))

        return await pictures.run(found)

    @routes.get("/{name}/trends", **described(dict[str, Any], errors=(400, 404)))
    async def trends(
        name: str,
        from_s: Seconds = None,
        to_s: Seconds = None,
        stay: StayId = None,
        channel: str | None = None,
        pack: bool = False,
    ) -> Response:
        """The trends of one channel, or of all together, with the stay's events, in its seconds."""
        view, store = StayView(monitor, name, stay), monitor.storage.look_back
        start_s, end_s = view.period(from_s, to_s)
        if from_s is not None and end_s - start_s > _LONGEST_TREND_S:
            raise InputError("trends span at most 31 days")
        request = view.trends(min(max(start_s, end_s - _LONGEST_TREND_S), end_s), end_s)
        more = {
            "stay": view.stay.id,
            "clock_origin": view.stay.clock_origin,
            "alerts": await view.alerts(),
            "marks": list(view.stay.marks),
            "segments": view.segments(view.first_s, view.last_s),
            "regimes": list(view.stay.regimes.values()),
        }

        markers = view.markers(request.from_s, request.to_s)

        def picture() -> Response:
            # One for each place at which it can be drawn.
            width_s = max(request.to_s - request.from_s, 1) / _MARKER_PLACES
            drawn = {each.onset_s // width_s: each for each in markers.markers()}.values()
            kept = {"signal_kept_s": store and store.extent_s(view.stay.id), "markers": _listed(drawn)}
            return json_response(trends_picture(request, channel, packed if pack else listed) | more | kept)

        return await pictures.run(picture)

    @routes.get("/{name}/edf", **described(bytes, errors=(400, 404)))
    async def edf(name: str, from_s: Seconds = None, to_s: Seconds = None, stay: StayId = None) -> Response:
        """What is kept of that stretch of raw signal, as EDF+ with its alerts, marks and markers."""
        view = StayView(monitor, name, stay)
        start_s, end_s = view.period(from_s, to_s)
        start_s, end_s = max(start_s, view.first_s), min(end_s, view.last_s)
        request, alerts, marks = view.signal(start_s, end_s), await view.alerts(), list(view.stay.marks)
        remarks = await view.remarks()
        await monitor.storage.settled()

        def content() -> bytes:
            if (longest_s := request.longest_s(MOST_VALUES)) < end_s - start_s:
                raise InputError(
                    f"one file holds at most {longest_s:.0f} s of this stream; the route export gives more"
                )
            if (buffer := request.buffer()) is None:
                raise HTTPException(404, _NOTHING_KEPT)
            buffer.clock_origin = view.stay.clock_origin
            if (excerpt := buffer.excerpt(buffer.first, buffer.end)) is None:
                raise HTTPException(404, _NOTHING_KEPT)
            return evidence_file.encode(name, view.stay.id, excerpt, alerts, marks, remarks)

        return Response(
            await exports.run(content),
            200,
            _attachment(f"{name}-{start_s:.0f}-{end_s:.0f}.edf"),
            "application/octet-stream",
        )

    @routes.get("/{name}/export", **described(bytes, errors=(400, 404)))
    async def export(
        name: str, from_s: Seconds = None, to_s: Seconds = None, stay: StayId = None
    ) -> Response:
        """Signal, verdicts and marks, as a zipped folder that `streammon evaluate` and `train` read."""
        view, loop = StayView(monitor, name, stay), asyncio.get_running_loop()
        start_s, end_s = view.period(from_s, to_s)
        folder = LabelledExport(
            view.stay,
            await view.alerts(),
            max(start_s, view.first_s),
            min(end_s, view.last_s),
            await view.remarks(),
        )
        await monitor.storage.settled()

        async def on_the_loop(first_s: float, last_s: float) -> SignalRequest:
            return view.signal(first_s, last_s)

        def written() -> IO[bytes]:
            file = tempfile.TemporaryFile()  # noqa: SIM115 - it is closed once it has been sent
            if not folder.write(
                file, lambda *span: asyncio.run_coroutine_threadsafe(on_the_loop(*span), loop).result(60)
            ):
                file.close()
                raise HTTPException(
                    404,
                    "no watched EEG or ECG is kept for this time, apart from alarms without a verdict",
                )
            return file

        return StreamingResponse(
            _sent(await exports.run(written)),
            200,
            _attachment(f"{name}-{view.stay.id}.zip"),
            "application/octet-stream",
        )

    return routes


def _listed(markers: Iterable[Marker]) -> list[dict[str, Any]]:
    return [each._asdict() for each in markers]


def _attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def _sent(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while chunk := file.read(2**20):
            yield chunk
