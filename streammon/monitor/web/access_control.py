"""Who gets an answer: the token, and the checks that keep other sites' pages out."""

import asyncio
import ipaddress
import time
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from streammon.transport.network.tokens import Tokens

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; form-action 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
# With only the monitor's own token, these need none: the ZeroMQ port tells as much.
_FOR_GUESTS = ("/metrics", "/api/v1/alerts", "/api/v1/streams")
_READING_S = 0.5  # of the tokens' files, before their last contents do
_REFUSALS = {
    "host": (403, "this host name is not in http.hosts"),
    "origin": (403, "pages of other sites get no answer"),
    "token": (401, "the token is missing or wrong; send it as 'Authorization: Bearer TOKEN'"),
    "view_only": (403, "this token is only for viewing"),
}


class AccessControl:
    """There are no cookies, so a browser never lends its token to another site."""

    def __init__(
        self,
        app: ASGIApp,
        tokens: Tokens | None,
        hosts: Iterable[str],
        is_public: Callable[[str], bool],
        refused: Counter[str],
    ) -> None:
        """Without `tokens`, none is asked for."""
        self._app, self._is_public, self._refused = app, is_public, refused
        self._tokens, self._reader = tokens, ThreadPoolExecutor(1, "tokens")
        self._reading: asyncio.Future[None] | None = None
        self._reading_since = 0.0
        self._hosts = {"localhost", *(_host_of(f"//{host}") for host in hosts)} - {""}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self._app
        await self._read_tokens_again()
        if reason := self._reason_to_refuse(scope):
            self._refused[reason] += 1
            status, detail = _REFUSALS[reason]
            app = JSONResponse(
                {"detail": detail}, status, {"WWW-Authenticate": "Bearer"} if status == 401 else None
            )
        await app(scope, receive, send_with_headers)

    async def _read_tokens_again(self) -> None:
        if self._tokens is None or not self._tokens.has_files:
            return
        if self._reading is None or self._reading.done():
            self._reading = asyncio.wrap_future(self._reader.submit(self._tokens.read_again))
            self._reading_since = time.monotonic()
        await asyncio.wait(
            [self._reading], timeout=max(self._reading_since + _READING_S - time.monotonic(), 0)
        )

    def _reason_to_refuse(self, scope: Scope) -> str:
        """It also tells the routes who is asking."""
        headers, public = Headers(scope=scope), self._is_public(scope["path"])
        host, origin = headers.get("host"), headers.get("origin")
        if host is not None and not self._is_own(_host_of(f"//{host}")):
            return "host"
        if origin is not None and origin.partition("://")[2].lower() != (host or "?").lower():
            return "origin"
        if public:
            return ""
        if headers.get("sec-fetch-site") in ("cross-site", "same-site"):
            return "origin"
        if (tokens := self._tokens) is None:
            return ""
        scheme, _, token = headers.get("authorization", "").partition(" ")
        holders = tokens.holders(token.strip() if scheme.lower() == "bearer" else "")
        if not holders and (tokens.are_configured or not _is_for_guests(scope)):
            return "token"
        user = holders[0] if holders else None
        scope["state"] = {"user": user, "has_users": tokens.has_users, "is_guest": not holders}
        return "view_only" if user and user.view_only and scope["method"] not in ("GET", "HEAD") else ""

    def _is_own(self, host: str) -> bool:
        """Another site can point its name at this machine (DNS rebinding), but cannot own an address."""
        try:
            ipaddress.ip_address(host)
        except ValueError:
            return host in self._hosts
        return True


def _is_for_guests(scope: Scope) -> bool:
    """The details of alerts hold names and notes, and a search would tell of them."""
    query = QueryParams(scope["query_string"])
    is_plain = not any(query.getlist("q")) and {each.lower() for each in query.getlist("details")} <= {
        "false",
        "0",
    }
    return scope["method"] in ("GET", "HEAD") and scope["path"] in _FOR_GUESTS and is_plain


def _host_of(url: str) -> str:
    try:
        return (urlsplit(url).hostname or "").rstrip(".")
    except ValueError:
        return ""
