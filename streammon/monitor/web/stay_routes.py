"""The routes for stays, their marks, and the summary for a handover."""

import sqlite3
from typing import Annotated

import msgspec
from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import Response

from streammon.alerts.alert import rfc3339
from streammon.alerts.stay import MARK_KINDS, Mark, Stay
from streammon.core.errors import InputError
from streammon.monitor.monitor import Monitor
from streammon.monitor.web.bodies import Action, json_response, read_body
from streammon.monitor.web.handover import Handover, handover
from streammon.monitor.web.openapi import described
from streammon.monitor.web.stay_view import Seconds, StayId, StayView, stay_with_id
from streammon.monitor.web.stream_routes import Label

_Time = Annotated[float, msgspec.Meta(ge=0, le=1e12)]
# The page's clock may be a little ahead of the signal.
_SLACK_S = 10.0


class StaySummary(msgspec.Struct):
    """`first_s` and `last_s` are in its own seconds, and `clock_origin` is the Unix time at its second 0."""

    id: str
    stream: str
    label: str | None
    began_at: str
    ended_at: str | None
    first_s: float | None
    last_s: float
    clock_origin: float | None


class Erased(StaySummary):
    """`left` says, in words, where a copy remains for now. The monitor deletes that as soon as it can."""

    left: list[str]


class NewLabel(Action, kw_only=True, forbid_unknown_fields=True):
    label: Label


class NewMark(Action, kw_only=True, forbid_unknown_fields=True):
    """Without `onset_s`, it is now. The seconds are the stream's; with `stay`, that stay's."""

    kind: str
    onset_s: _Time | None = None
    ended_s: _Time | None = None
    stay: str | None = None


class Me(msgspec.Struct):
    name: str | None
    view_only: bool


def _summary(stay: Stay) -> StaySummary:
    ended_at = rfc3339(stay.ended_at) if stay.ended_at else None
    return StaySummary(
        stay.id,
        stay.stream,
        stay.label or None,
        rfc3339(stay.began_at),
        ended_at,
        stay.first_s,
        stay.last_s,
        stay.clock_origin,
    )


def stay_routes(monitor: Monitor) -> APIRouter:
    routes, actions = APIRouter(prefix="/api/v1"), monitor.stay_actions

    @routes.get("/me", **described(Me))
    async def me(request: Request) -> Response:
        """Whose token this is."""
        user = getattr(request.state, "user", None)
        return json_response(Me(user.name, user.view_only) if user else Me(None, False))

    @routes.get("/stays", **described(list[StaySummary]))
    async def stays(stream: str | None = None) -> Response:
        """Newest first."""
        return json_response(
            [_summary(s) for s in reversed(monitor.stays.all.values()) if stream in (None, s.stream)]
        )

    @routes.patch("/stays/{stay}", **described(StaySummary, NewLabel, (404,)))
    async def relabel(stay: str, request: Request) -> Response:
        found, body = stay_with_id(monitor, stay), await read_body(request, NewLabel)
        actions.label(found, body.label, body.author(request))
        return json_response(_summary(found))

    @routes.delete("/stays/{stay}", **described(Erased, Action, (404, 409)))
    async def erase(stay: str, request: Request) -> Response:
        """Erase a stay that has ended: its label, alerts, record, marks, signal and trends."""
        author, found = (await read_body(request, Action)).author(request), stay_with_id(monitor, stay)
        if (bed := monitor.beds.get(found.stream)) and (
            bed.stay is found or bed.analysis.holds_signal_of(found)
        ):
            raise HTTPException(409, "this stay goes on; first begin a new one, or retire the stream")
        try:
            left = await actions.erase(found, author)
        except (OSError, sqlite3.Error) as error:
            raise HTTPException(507, f"the stay could not be erased whole: {error}") from None
        return json_response(Erased(**msgspec.structs.asdict(_summary(found)), left=left))

    @routes.get("/streams/{name}/marks", **described(list[Mark], errors=(404,)))
    async def marks(name: str, stay: StayId = None) -> Response:
        """In the stay's seconds."""
        return json_response(StayView(monitor, name, stay).stay.marks)

    @routes.post("/streams/{name}/marks", **described(Mark, NewMark, (404,)))
    async def mark(name: str, request: Request) -> Response:
        """Mark an event that raised no alarm, or leave a note."""
        body = await read_body(request, NewMark)
        view = StayView(monitor, name, body.stay)
        onset_s = view.now_s if body.onset_s is None else view.seconds(body.onset_s)
        ended_s = None if body.ended_s is None else view.seconds(body.ended_s)
        if body.kind not in MARK_KINDS:
            raise InputError(f"kind is one of {', '.join(MARK_KINDS)}, not {body.kind!r:.60}")
        if ended_s is not None and ended_s < onset_s:
            raise InputError("ended_s must not be before onset_s")
        if onset_s < view.first_s - _SLACK_S or (ended_s or onset_s) > view.now_s + _SLACK_S:
            raise InputError(
                f"onset_s and ended_s must lie within the stay, from {view.first_s:.0f} to {view.now_s:.0f} s"
            )
        made = actions.mark(view.stay, body.kind, onset_s, ended_s, body.author(request))
        await monitor.learning.from_mark(view.stay, made, body.author(request))
        return json_response(made)

    @routes.delete("/streams/{name}/marks/{mark_id}", **described(Mark, Action, (404,)))
    async def unmark(name: str, mark_id: str, request: Request) -> Response:
        author = (await read_body(request, Action)).author(request)
        for stay in (each for each in monitor.stays.all.values() if each.stream == name):
            for each in (each for each in stay.marks if each.id == mark_id):
                actions.unmark(stay, each, author)
                monitor.learning.forget(stay, each.id, author)
                return json_response(each)
        raise HTTPException(404, "there is no mark with this id on this stream")

    @routes.get("/streams/{name}/handover", **described(Handover, errors=(400, 404)))
    async def summary(
        name: str, from_s: Seconds = None, to_s: Seconds = None, stay: StayId = None
    ) -> Response:
        """What happened in a period; by default in the whole stay."""
        view = StayView(monitor, name, stay)
        start_s, end_s = view.period(from_s, to_s, view.now_s)
        return json_response(await handover(monitor, view, None if from_s is None else start_s, end_s))

    return routes
