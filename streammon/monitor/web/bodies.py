"""The JSON that goes in and out of the routes."""

from typing import Annotated, TypeVar

import msgspec
from fastapi import HTTPException, Request
from fastapi.responses import Response

from streammon.alerts.event import LONGEST_NAME, LONGEST_NOTE, Author
from streammon.monitor.web.once_only import HEADER

_LARGEST_BODY = 64 * 2**10


class Action(msgspec.Struct):
    by: Annotated[str, msgspec.Meta(max_length=LONGEST_NAME)] | None = None
    note: Annotated[str, msgspec.Meta(max_length=LONGEST_NOTE)] | None = None

    def author(self, request: Request) -> Author:
        """A token's name cannot be overruled. Someone without any name is known by their address."""
        note, key = self.note or "", request.headers.get(HEADER, "")
        if user := getattr(request.state, "user", None):
            return Author(user.name, note, key)
        name = self.by or (request.client.host if request.client else "")
        return Author(name + " (unverified)" * getattr(request.state, "has_users", False), note, key)


class Silence(Action, forbid_unknown_fields=True):
    seconds: Annotated[float, msgspec.Meta(ge=0)] | None = None


_Body = TypeVar("_Body")


async def read_body(request: Request, kind: type[_Body], largest: int = _LARGEST_BODY) -> _Body:
    """No body is as good as an empty object."""
    body, too_large = b"", HTTPException(413, f"a body has at most {largest} bytes")
    if int(request.headers.get("content-length", 0)) > largest:
        raise too_large
    async for chunk in request.stream():
        body += chunk
        if len(body) > largest:
            raise too_large
    try:
        return msgspec.json.decode(body.strip() or b"{}", type=kind)
    except msgspec.ValidationError as error:
        raise HTTPException(400, f"the body must be a JSON object with the right keys: {error}") from None
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise HTTPException(400, f"the body must be a JSON object: {error}") from None


def json_response(value: object) -> Response:
    return Response(msgspec.json.encode(value), media_type="application/json")
