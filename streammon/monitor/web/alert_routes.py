"""The routes for alerts and their record."""

import asyncio
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.responses import Response

from streammon.alerts.alert import VERDICTS, Alert
from streammon.alerts.event import Entry, remarks_on
from streammon.core.errors import InputError
from streammon.monitor.alert_details import listed, with_details
from streammon.monitor.monitor import Monitor
from streammon.monitor.storage import evidence_file
from streammon.monitor.storage.alert_queries import Search, newest_events
from streammon.monitor.web.bodies import Action, json_response, read_body
from streammon.monitor.web.openapi import described
from streammon.monitor.web.picture_thread import PictureThread

Limit = Annotated[int, Query(ge=0, le=100_000)]
UnixTime = Annotated[float | None, Query(ge=-1e12, le=1e12, description="Unix time, of the onset")]
_AT_A_TIME = 100


class DetailedAlert(Alert, frozen=True, kw_only=True):
    """An alert with what people and the clock have made of it, and the URLs of its signal."""

    stay: str | None
    stay_offset_s: float
    active: bool
    latched: bool
    sounding: bool
    history: list[Entry]
    edf: list[str]


class Verdict(Action, kw_only=True, forbid_unknown_fields=True):
    """`note` says why."""

    verdict: str | bool


def found(alert: Alert | None) -> Alert:
    if alert is None:
        raise HTTPException(404, "there is no alert with this id")
    return alert


def alert_routes(monitor: Monitor, pictures: PictureThread) -> APIRouter:
    routes, tracker = APIRouter(prefix="/api/v1"), monitor.tracker

    async def detailed(alerts: list[Alert]) -> list[dict[str, Any]]:
        answer = await with_details(alerts, tracker)
        for alert, fields in zip(alerts, answer, strict=True):
            parts = range(len(monitor.storage.evidence.readers(alert)))
            fields["edf"] = [f"/api/v1/alerts/{alert.id}/edf?part={k + 1}" for k in parts]
        return answer

    @routes.get("/alerts", **described(list[Alert]))
    async def alerts(
        stream: str | None = None,
        limit: Limit = 1_000,
        active: bool = False,
        details: bool = False,
        stay: str | None = None,
        kind: str | None = None,
        priority: Literal["low", "medium", "high"] | None = None,
        verdict: Literal["true", "false", "unsure", "none"] | None = None,
        q: str | None = None,
        since: UnixTime = None,
        until: UnixTime = None,
    ) -> Response:
        """Newest first. `active` keeps the open and the latched; `details` makes each a DetailedAlert.

        `q` is words to find in the summary, the stay's label, or the names and notes of the history.
        """
        chosen = await listed(
            tracker, stream, active, limit, Search(stay, kind, priority, verdict, q or None, since, until)
        )
        if not details:
            return json_response(chosen)
        answer: list[dict[str, Any]] = []
        for start in range(0, len(chosen), _AT_A_TIME):
            answer += await detailed(chosen[start : start + _AT_A_TIME])
            await asyncio.sleep(0)  # an export must not hold up the alarms
        return json_response(answer)

    @routes.get("/alerts/{alert_id}", **described(DetailedAlert, errors=(404,)))
    async def one_alert(alert_id: str) -> Response:
        (answer,) = await detailed([found(await tracker.log.recall(alert_id))])
        return json_response(answer)

    @routes.post("/alerts/{alert_id}/ack", **described(Alert, Action, (404,)))
    async def acknowledge(alert_id: str, request: Request) -> Response:
        """It stops sounding, unless it gets worse."""
        author = (await read_body(request, Action)).author(request)
        await tracker.log.recall(alert_id)
        return json_response(found(tracker.acknowledge(alert_id, author)))

    @routes.delete("/alerts/{alert_id}/ack", **described(Alert, Action, (404,)))
    async def take_back(alert_id: str, request: Request) -> Response:
        """It sounds again, if it is open or high."""
        author = (await read_body(request, Action)).author(request)
        await tracker.log.recall(alert_id)
        return json_response(found(tracker.take_back_acknowledgement(alert_id, author)))

    @routes.post("/alerts/{alert_id}/verdict", **described(Alert, Verdict, (404,)))
    async def judge(alert_id: str, request: Request) -> Response:
        """Say whether it was "true" or "false", or that you are "unsure". It goes on sounding."""
        body = await read_body(request, Verdict)
        found(await tracker.log.recall(alert_id))
        if (verdict := str(body.verdict).lower()) not in VERDICTS:
            raise InputError(f'verdict is "true", "false" or "unsure", not {body.verdict!r:.60}')
        alert = found(tracker.judge(alert_id, verdict, body.author(request)))
        await monitor.learning.from_verdict(alert, body.author(request))
        return json_response(alert)

    @routes.get("/alerts/{alert_id}/edf", **described(bytes, errors=(404,)))
    async def evidence(alert_id: str, part: Annotated[int, Query(ge=1)] = 1) -> Response:
        """The raw signal around the alert, as EDF+."""
        alert = found(await tracker.log.recall(alert_id))
        readers = monitor.storage.evidence.readers(alert)
        if part > len(readers):
            raise HTTPException(404, "no signal is kept for this alert")
        name = f"{alert.stream}-{alert.kind}-{alert.id}{f'-{part}' if part > 1 else ''}.edf"
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        remarks = remarks_on(tracker.log.history(alert_id)).get(alert_id, [])
        content = await pictures.run(lambda: evidence_file.with_remarks(readers[part - 1](), alert, remarks))
        return Response(content, 200, headers, "application/octet-stream")

    @routes.get("/events", **described(list[Entry]))
    async def events(stream: str | None = None, limit: Limit = 1_000) -> Response:
        """Each change of an alert and each action of a person, newest first."""
        return json_response([event.described() for event in await newest_events(tracker.log, stream, limit)])

    return routes
