"""The OpenAPI description of `/api/v1`. Its schemas come from the types that the routes encode and decode."""

from typing import Any

import msgspec
from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from fastapi.responses import Response

from streammon import __version__

_REFERENCE = "#/components/schemas/{name}"
_ERRORS = {
    400: "The body or a parameter is not what it should be",
    401: "The token is missing or wrong",
    403: "The token is only for viewing",
    404: "There is none such",
    409: "It does not fit how things now stand",
}


class Problem(msgspec.Struct):
    detail: str


def described(answer: Any, body: Any = None, errors: tuple[int, ...] = ()) -> dict[str, Any]:
    """A route's keyword arguments. An `answer` of `bytes` is a file."""
    responses = {200: _content("Done", answer)}
    responses |= {
        status: _content(_ERRORS[status], Problem) for status in (401, *errors, *([400, 403] if body else []))
    }
    extra = {"requestBody": {"required": False, **_content("It may be left out", body)}} if body else {}
    return {"responses": responses, "openapi_extra": extra, "response_class": Response}


def description(app: FastAPI) -> dict[str, Any]:
    document = get_openapi(
        title="streammon",
        version=__version__,
        description="A live monitor for EEG and ECG. A research tool, not a medical device.",
        routes=app.routes,
    )
    components = document.setdefault("components", {})
    components.setdefault("schemas", {}).update(_schemas)
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    return document | {"security": [{"token": []}, {}]}


_schemas: dict[str, Any] = {}


def _content(meaning: str, kind: Any) -> dict[str, Any]:
    if kind is bytes:
        return {"description": meaning, "content": {"application/octet-stream": {}}}
    (schema,), named = msgspec.json.schema_components([kind], ref_template=_REFERENCE)
    _schemas.update(named)
    return {"description": meaning, "content": {"application/json": {"schema": schema}}}
