"""A change that carries an `Idempotency-Key` is made at most once, and its sender can learn if it was."""

import asyncio
from collections import deque

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from streammon.monitor.storage.alert_log import AlertLog

HEADER = "idempotency-key"
_LONGEST_KEY, _MOST_GIVEN_UP = 100, 1000


class Outcomes:
    """A key goes into the record with its change, so both outlast a restart, or neither does."""

    def __init__(self, log: AlertLog) -> None:
        self._log = log
        self._under_way: dict[str, asyncio.Event] = {}
        self._given_up: deque[str] = deque(maxlen=_MOST_GIVEN_UP)

    async def is_done(self, key: str) -> bool:
        while finished := self._under_way.get(key):
            await finished.wait()
        return self._log.has_request(key)

    async def settle(self, key: str) -> bool:
        """Whether the change was made. If not, it will not be: its request may still be on the way."""
        if not (is_done := await self.is_done(key)):
            self._given_up.append(key)
        return is_done

    async def carry_out(self, key: str, app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> None:
        if len(key) > _LONGEST_KEY:
            app = JSONResponse({"detail": f"an Idempotency-Key has at most {_LONGEST_KEY} characters"}, 400)
        elif await self.is_done(key):
            app = JSONResponse({}, 208)
        elif key in self._given_up:
            app = JSONResponse({"detail": "this request came after its sender had given it up"}, 409)
        self._under_way[key] = finished = asyncio.Event()
        try:
            await app(scope, receive, send)
        finally:
            self._under_way.pop(key, None)
            finished.set()


class OnceOnly:
    def __init__(self, app: ASGIApp, outcomes: Outcomes) -> None:
        self._app, self._outcomes = app, outcomes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["method"] not in ("GET", "HEAD") and (key := Headers(scope=scope).get(HEADER)):
            await self._outcomes.carry_out(key, self._app, scope, receive, send)
        else:
            await self._app(scope, receive, send)
