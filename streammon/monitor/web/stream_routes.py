"""The routes for streams."""

from functools import partial
from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import Response

from streammon.alerts.stay import LONGEST_LABEL, Stay
from streammon.core.errors import InputError
from streammon.detectors.settings import BedSettings
from streammon.monitor.beds.bed import Bed
from streammon.monitor.monitor import Monitor
from streammon.monitor.web.bodies import Action, Silence, json_response, read_body
from streammon.monitor.web.openapi import described
from streammon.monitor.web.stream_summary import Stream, stream_summary

_USUAL_SILENCE_S, _USUAL_STANDBY_S = 120.0, 600.0
Label = Annotated[str, msgspec.Meta(max_length=LONGEST_LABEL)]


class Done(msgspec.Struct):
    stream: str


class Silenced(Done):
    silenced_s: float


class OnStandby(Done):
    standby_s: float


class NewPatient(Action):
    label: Label | None = None


class _Switches(Action):
    switch_on: list[str] | None = None
    switch_off: list[str] | None = None
    if_still: dict[str, dict[str, float]] | None = None


class Begun(Done):
    stay: str


def bed_named(monitor: Monitor, name: str) -> Bed:
    if name not in monitor.beds:
        raise HTTPException(
            404,
            "there is no stream with this name. A bed appears with its first frame, or with `run --expect`; "
            "a retired one is reached by its stay's id",
        )
    return monitor.beds[name]


def present_stay(monitor: Monitor, name: str) -> Stay:
    if (stay := bed_named(monitor, name).stay) is None:
        raise HTTPException(404, "this bed is empty; an earlier stay is reached by its id")
    return stay


def stream_routes(monitor: Monitor) -> APIRouter:
    routes, tracker = APIRouter(prefix="/api/v1/streams"), monitor.tracker

    @routes.get("", **described(list[Stream]))
    async def streams(request: Request) -> Response:
        """Without the token that the monitor made for itself, the labels are null."""
        summaries = [stream_summary(each, monitor) for each in monitor.beds.values()]
        if getattr(request.state, "is_guest", False):
            summaries = [msgspec.structs.replace(each, label=None) for each in summaries]
        return json_response(summaries)

    @routes.get("/{name}", **described(Stream, errors=(404,)))
    async def one_stream(name: str) -> Response:
        return json_response(stream_summary(bed_named(monitor, name), monitor))

    @routes.post("/{name}/silence", **described(Silenced, Silence, (404,)))
    async def silence(name: str, request: Request) -> Response:
        """Pause what is sounding, and what is no graver. 0 seconds ends a silence."""
        wish, longest_s = await read_body(request, Silence), monitor.config.alarms.longest_silence_s
        is_latched = any(alert.stream == name for alert in tracker.active.values())  # those outlast their bed
        bed = monitor.beds.get(name) if is_latched else bed_named(monitor, name)
        seconds = min(_USUAL_SILENCE_S, longest_s) if wish.seconds is None else wish.seconds
        if seconds > longest_s:
            raise HTTPException(400, f"a silence lasts at most {longest_s:g} s (alarms.longest_silence_s)")
        (bed.silence if bed else partial(tracker.silence, name))(seconds, wish.author(request))
        return json_response(Silenced(name, seconds))

    @routes.post("/{name}/standby", **described(OnStandby, Silence, (404,)))
    async def standby(name: str, request: Request) -> Response:
        """For electrode care: no alarm is raised, and nothing is learnt. 0 seconds ends it."""
        wish, usual_s = (
            await read_body(request, Silence),
            min(_USUAL_STANDBY_S, monitor.config.alarms.longest_standby_s),
        )
        seconds = usual_s if wish.seconds is None else wish.seconds
        bed_named(monitor, name).stand_by(seconds, wish.author(request))
        return json_response(OnStandby(name, seconds))

    @routes.get("/{name}/settings", **described(BedSettings, errors=(404,)))
    async def settings(name: str) -> Response:
        return json_response(bed_named(monitor, name).settings)

    @routes.patch("/{name}/settings", **described(BedSettings, BedSettings, (404, 409)))
    async def adjust(name: str, request: Request) -> Response:
        """Change the given keys until the next patient. null gives one back to the configuration.

        `switch_on` and `switch_off` list kinds of alert, and leave the others as they are.
        `if_still` has the numbers that were seen; if one differs now, nothing changes.
        """
        changes = await read_body(request, dict[str, Any])
        try:
            action = msgspec.convert(
                {key: changes.pop(key, None) for key in _Switches.__struct_fields__}, _Switches
            )
        except msgspec.ValidationError as error:
            raise InputError(str(error)) from None
        bed, on, off = bed_named(monitor, name), action.switch_on or [], action.switch_off or []
        present = msgspec.to_builtins(bed.settings)
        for table, values in (action.if_still or {}).items():
            if any(present.get(table, {}).get(key) != value for key, value in values.items()):
                raise HTTPException(409, "someone else has just changed the same limit")
        if on or off:
            if "alarms" in changes or {*on} & {*off}:
                raise InputError("name an alert in only one of alarms.off, switch_on and switch_off")
            changes["alarms"] = {"off": [k for k in bed.settings.alarms.off if k not in on + off] + off}
        bed.change_limits(changes, action.author(request))
        return json_response(bed.settings)

    @routes.post("/{name}/reset", **described(Begun, NewPatient, (404,)))
    async def reset(name: str, request: Request) -> Response:
        """For a new patient: begin a new stay, without the last one's baseline and settings."""
        body = await read_body(request, NewPatient)
        stay = bed_named(monitor, name).admit(body.label or "", body.author(request))
        return json_response(Begun(name, stay.id))

    @routes.post("/{name}/retire", **described(Done, Action, (404,)))
    async def retire(name: str, request: Request) -> Response:
        """End the stay, and forget the stream. An expected bed is left empty."""
        author = (await read_body(request, Action)).author(request)
        monitor.retire(bed_named(monitor, name), author)
        return json_response(Done(name))

    return routes
