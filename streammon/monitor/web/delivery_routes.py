"""The routes for what a sink has refused."""

import msgspec
from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import Response

from streammon.alerts.alert import Alert, rfc3339
from streammon.monitor.monitor import Monitor
from streammon.monitor.sinks.outbox import Outbox
from streammon.monitor.web.bodies import json_response, read_body
from streammon.monitor.web.openapi import described


class Refusal(msgspec.Struct):
    """A change of an alert that a sink refused for good."""

    sink: str
    cause: str
    refused_at: str
    action: str
    alert: Alert | None


class Resend(msgspec.Struct, forbid_unknown_fields=True):
    """Without a `sink`, it is for all."""

    sink: str | None = None


class Resent(msgspec.Struct):
    resent: int


def delivery_routes(monitor: Monitor) -> APIRouter:
    routes = APIRouter(prefix="/api/v1/refused")

    def chosen(sink: str | None) -> list[Outbox]:
        outboxes = [outbox for outbox in monitor.publisher.outboxes if sink in (None, outbox.name)]
        if sink is not None and not outboxes:
            names = ", ".join(outbox.name for outbox in monitor.publisher.outboxes) or "none"
            raise HTTPException(404, f"there is no sink with this name; there are: {names}")
        return outboxes

    @routes.get("", **described(list[Refusal], errors=(404,)))
    async def refused(sink: str | None = None) -> Response:
        """What is set aside, oldest first for each sink."""
        return json_response(
            [
                Refusal(outbox.name, mark.cause, rfc3339(mark.at), event.action, event.alert)
                for outbox in chosen(sink)
                for event, mark in monitor.tracker.log.pending.refused(outbox.name)
            ]
        )

    @routes.post("/resend", **described(Resent, Resend, (404,)))
    async def resend(request: Request) -> Response:
        """Send it again, each with the later changes of its alert."""
        sink = (await read_body(request, Resend)).sink
        return json_response(Resent(sum(outbox.send_again() for outbox in chosen(sink))))

    return routes
