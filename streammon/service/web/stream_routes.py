"""The routes for streams."""

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import Response

from streammon.service.live_stream import LiveStream
from streammon.service.messages import stream_summary
from streammon.service.monitor import Monitor
from streammon.service.web.bodies import Action, Silence, json_response, read_body

_USUAL_SILENCE_S = 120.0


def stream_named(monitor: Monitor, name: str) -> LiveStream:
    if name not in monitor.streams:
        raise HTTPException(404, "there is no stream with this name")
    return monitor.streams[name]


def stream_routes(monitor: Monitor) -> APIRouter:
    routes, board = APIRouter(prefix="/api/v1/streams"), monitor.board

    @routes.get("")
    async def streams() -> Response:
        return json_response(
            [stream_summary(each, board, monitor.clock()) for each in monitor.streams.values()]
        )

    @routes.get("/{name}")
    async def one_stream(name: str) -> Response:
        return json_response(stream_summary(stream_named(monitor, name), board, monitor.clock()))

    @routes.post("/{name}/silence")
    async def silence(name: str, request: Request) -> Response:
        wish, longest_s = await read_body(request, Silence), monitor.config.alarms.longest_silence_s
        if not any(alert.stream == name for alert in board.active.values()):  # those outlast their stream
            stream_named(monitor, name)
        seconds = min(_USUAL_SILENCE_S, longest_s) if wish.seconds is None else wish.seconds
        if seconds > longest_s:
            raise HTTPException(400, f"a silence lasts at most {longest_s:g} s (alarms.longest_silence_s)")
        board.silence(name, seconds, wish.author(request))
        return json_response({"stream": name, "silenced_s": seconds})

    @routes.post("/{name}/reset")
    async def reset(name: str, request: Request) -> Response:
        author = (await read_body(request, Action)).author(request)
        monitor.reset(stream_named(monitor, name), author)
        return json_response({"stream": name})

    @routes.post("/{name}/retire")
    async def retire(name: str, request: Request) -> Response:
        author = (await read_body(request, Action)).author(request)
        monitor.retire(stream_named(monitor, name), author)
        return json_response({"stream": name})

    return routes
