"""Who gets an answer: the token, and the checks that keep other sites' pages out."""

import hmac
import ipaddress
from collections import Counter
from collections.abc import Callable, Iterable
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; form-action 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_REFUSALS = {
    "host": (403, "this host name is not in http.hosts"),
    "origin": (403, "pages of other sites get no answer"),
    "token": (401, "the token is missing or wrong; send it as 'Authorization: Bearer TOKEN'"),
}


class AccessControl:
    """There are no cookies, so a browser never lends its token to another site."""

    def __init__(
        self,
        app: ASGIApp,
        token: str,
        hosts: Iterable[str],
        is_public: Callable[[str], bool],
        refused: Counter[str],
    ) -> None:
        self._app, self._is_public, self._refused = app, is_public, refused
        self._token = token.encode()
        self._hosts = {"localhost", *(_host_of(f"//{host}") for host in hosts)} - {""}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self._app
        if reason := self._reason_to_refuse(Headers(scope=scope), self._is_public(scope["path"])):
            self._refused[reason] += 1
            status, detail = _REFUSALS[reason]
            app = JSONResponse(
                {"detail": detail}, status, {"WWW-Authenticate": "Bearer"} if status == 401 else None
            )
        await app(scope, receive, send_with_headers)

    def _reason_to_refuse(self, headers: Headers, public: bool) -> str:
        host, origin = headers.get("host"), headers.get("origin")
        if host is not None and not self._is_own(_host_of(f"//{host}")):
            return "host"
        if origin is not None and origin.partition("://")[2].lower() != (host or "?").lower():
            return "origin"
        if public:
            return ""
        if headers.get("sec-fetch-site") in ("cross-site", "same-site"):
            return "origin"
        scheme, _, token = headers.get("authorization", "").partition(" ")
        correct = scheme.lower() == "bearer" and hmac.compare_digest(token.strip().encode(), self._token)
        return "token" if self._token and not correct else ""

    def _is_own(self, host: str) -> bool:
        """Another site can point its name at this machine (DNS rebinding), but cannot own an address."""
        try:
            ipaddress.ip_address(host)
        except ValueError:
            return host in self._hosts
        return True


def _host_of(url: str) -> str:
    try:
        return (urlsplit(url).hostname or "").rstrip(".")
    except ValueError:
        return ""
