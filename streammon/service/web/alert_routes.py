"""The routes for alerts and their record."""

import asyncio
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.responses import Response

from streammon.alerts.alert import Alert
from streammon.alerts.details import listed, with_details
from streammon.service.monitor import Monitor
from streammon.service.web.bodies import Action, json_response, read_body
from streammon.service.web.viewing import Viewing

Limit = Annotated[int, Query(ge=0, le=100_000)]
_AT_A_TIME = 100


def found(alert: Alert | None) -> Alert:
    if alert is None:
        raise HTTPException(404, "there is no alert with this id")
    return alert


def alert_routes(monitor: Monitor, viewing: Viewing) -> APIRouter:
    routes, board = APIRouter(prefix="/api/v1"), monitor.board

    def detailed(alert: Alert) -> dict[str, Any]:
        urls = [
            f"/api/v1/alerts/{alert.id}/edf?part={k + 1}"
            for k in range(len(monitor.keeper.evidence.readers(alert)))
        ]
        return {**with_details(alert, board), "edf": urls}

    @routes.get("/alerts")
    async def alerts(
        stream: str | None = None, limit: Limit = 1_000, active: bool = False, details: bool = False
    ) -> Response:
        chosen = listed(board, stream, active, limit)
        if not details:
            return json_response(chosen)
        answer: list[dict[str, Any]] = []
        for start in range(0, len(chosen), _AT_A_TIME):
            answer += map(detailed, chosen[start : start + _AT_A_TIME])
            await asyncio.sleep(0)  # an export must not hold up the alarms
        return json_response(answer)

    @routes.get("/alerts/{alert_id}")
    async def one_alert(alert_id: str) -> Response:
        return json_response(detailed(found(board.log.find(alert_id))))

    @routes.post("/alerts/{alert_id}/ack")
    async def acknowledge(alert_id: str, request: Request) -> Response:
        author = (await read_body(request, Action)).author(request)
        return json_response(found(board.acknowledge(alert_id, author)))

    @routes.get("/alerts/{alert_id}/edf")
    async def evidence(alert_id: str, part: Annotated[int, Query(ge=1)] = 1) -> Response:
        alert = found(board.log.find(alert_id))
        readers = monitor.keeper.evidence.readers(alert)
        if part > len(readers):
            raise HTTPException(404, "no signal is kept for this alert")
        name = f"{alert.stream}-{alert.kind}-{alert.id}{f'-{part}' if part > 1 else ''}.edf"
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        return Response(await viewing.run(readers[part - 1]), 200, headers, "application/octet-stream")

    @routes.get("/events")
    async def events(stream: str | None = None, limit: Limit = 1_000) -> Response:
        return json_response([event.described() for event in board.log.events(stream, limit)])

    return routes
