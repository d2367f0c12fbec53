"""Lets a client finish sending a body that is refused. A connection that closed under it would be reset."""

import asyncio
import contextlib

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_PATIENCE_S = 10.0


class DiscardUnreadBodies:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        has_body = "transfer-encoding" in headers or headers.get("content-length", "0") != "0"
        is_coming = has_body and "expect" not in headers  # that one waits to be asked

        async def receive_and_note() -> Message:
            nonlocal is_coming
            is_coming = bool((message := await receive()).get("more_body"))
            return message

        async def send_then_discard(message: Message) -> None:
            if is_coming and message["type"] == "http.response.body" and not message.get("more_body"):
                await send({**message, "more_body": True})
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_PATIENCE_S):
                        while is_coming:
                            await receive_and_note()
                message = {"type": "http.response.body"}
            await send(message)

        await self._app(scope, receive_and_note, send_then_discard)
