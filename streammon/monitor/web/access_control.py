"""Who gets an answer: the token, and the checks that keep other sites' pages out."""

import hmac
import ipaddress
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from streammon.config.monitor_settings import User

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
    "view_only": (403, "this token is only for viewing"),
}


class AccessControl:
    """There are no cookies, so a browser never lends its token to another site."""

    def __init__(
        self,
        app: ASGIApp,
        token: str,
        users: Mapping[str, User],
        hosts: Iterable[str],
        is_public: Callable[[str], bool],
        refused: Counter[str],
    ) -> None:
        self._app, self._is_public, self._refused = app, is_public, refused
        self._has_users = bool(users)
        self._tokens = {key.encode(): user for key, user in {token: None, **users}.items() if key}
        self._hosts = {"localhost", *(_host_of(f"//{host}") for host in hosts)} - {""}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self._app
        if reason := self._reason_to_refuse(scope):
            self._refused[reason] += 1
            status, detail = _REFUSALS[reason]
            app = JSONResponse(
                {"detail": detail}, status, {"WWW-Authenticate": "Bearer"} if status == 401 else None
            )
        await app(scope, receive, send_with_headers)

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
        scheme, _, token = headers.get("authorization", "").partition(" ")
        given = token.strip().encode() if scheme.lower() == "bearer" else b""
        matches = [user for known, user in self._tokens.items() if hmac.compare_digest(given, known)]
        if self._tokens and not matches:
            return "token"
        user = matches[0] if matches else None
        scope["state"] = {"user": user, "has_users": self._has_users}
        return "view_only" if user and user.view_only and scope["method"] not in ("GET", "HEAD") else ""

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
