"""The routes for streams."""

import msgspec
from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import Response

from streammon.monitor.live_stream import LiveStream
from streammon.monitor.monitor import Monitor
from streammon.web.bodies import Action, Silence, json_response, read_body
from streammon.web.openapi import described
from streammon.web.stream_summary import Stream, stream_summary

_USUAL_SILENCE_S = 120.0


class Done(msgspec.Struct):
    stream: str


class Silenced(Done):
    silenced_s: float


def stream_named(monitor: Monitor, name: str) -> LiveStream:
    if name not in monitor.streams:
        raise HTTPException(404, "there is no stream with this name")
    return monitor.streams[name]


def stream_routes(monitor: Monitor) -> APIRouter:
    routes, tracker = APIRouter(prefix="/api/v1/streams"), monitor.tracker

    @routes.get("", **described(list[Stream]))
    async def streams() -> Response:
        return json_response([stream_summary(each, monitor) for each in monitor.streams.values()])

    @routes.get("/{name}", **described(Stream, errors=(404,)))
    async def one_stream(name: str) -> Response:
        return json_response(stream_summary(stream_named(monitor, name), monitor))

    @routes.post("/{name}/silence", **described(Silenced, Silence, (404,)))
    async def silence(name: str, request: Request) -> Response:
        """Pause the stream's sound and reminders. 0 seconds ends a silence."""
        wish, longest_s = await read_body(request, Silence), monitor.config.alarms.longest_silence_s
        if not any(alert.stream == name for alert in tracker.active.values()):  # those outlast their stream
            stream_named(monitor, name)
        seconds = min(_USUAL_SILENCE_S, longest_s) if wish.seconds is None else wish.seconds
        if seconds > longest_s:
            raise HTTPException(400, f"a silence lasts at most {longest_s:g} s (alarms.longest_silence_s)")
        tracker.silence(name, seconds, wish.author(request))
        return json_response(Silenced(name, seconds))

    @routes.post("/{name}/reset", **described(Done, Action, (404,)))
    async def reset(name: str, request: Request) -> Response:
        """For a new patient: forget the baseline."""
        author = (await read_body(request, Action)).author(request)
        monitor.reset(stream_named(monitor, name), author)
        return json_response(Done(name))

    @routes.post("/{name}/retire", **described(Done, Action, (404,)))
    async def retire(name: str, request: Request) -> Response:
        """Forget a stream that has ended."""
        author = (await read_body(request, Action)).author(request)
        monitor.retire(stream_named(monitor, name), author)
        return json_response(Done(name))

    return routes
