"""Talking to a running monitor, for the commands that do."""

import getpass
import json
import os
import shutil
from pathlib import Path
from typing import IO, Annotated, Any
from urllib.parse import quote, urlencode

import typer

from streammon.core.addresses import DEFAULT_HTTP, check_url
from streammon.core.errors import InputError

Url = Annotated[
    str | None,
    typer.Option(
        "--url", metavar="URL", envvar="STREAMMON_URL", help=f"The monitor. Default: http://{DEFAULT_HTTP}"
    ),
]
TokenFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Its token. Default: STREAMMON_HTTP_TOKEN, or the one that it made."),
]
CaFile = Annotated[Path | None, typer.Option(metavar="FILE", help="For https://, the authority to trust.")]
By = Annotated[str | None, typer.Option(metavar="NAME", help="Who you are. Default: your login name.")]
Note = Annotated[str, typer.Option(metavar="TEXT", help="Kept in the record.")]

_TIMEOUT_S, _DOWNLOAD_S = 30, 1800


class NoMonitor(InputError):
    pass


def has_subcommand(context: typer.Context) -> bool:
    """Options before it are refused: silently dropping them would send the command to another monitor."""
    sources = [getattr(context.get_parameter_source(name), "name", "") for name in context.params]
    if context.invoked_subcommand and "COMMANDLINE" in sources:
        raise InputError(f"options go after `{context.info_name} {context.invoked_subcommand}`")
    return bool(context.invoked_subcommand)


def signed(by: str | None, note: str) -> dict[str, str]:
    try:
        return {"by": by or getpass.getuser(), "note": note}
    except (OSError, KeyError):  # a container may run as a user without a name
        return {"by": "", "note": note}


class Remote:
    def __init__(
        self, url: str | None, token_file: Path | None, ca_file: Path | None, patience_s: float = _TIMEOUT_S
    ) -> None:
        from streammon.core.user_state import TOKEN_FILE, default_state_dir
        from streammon.transport.network.credentials import client_tls, read_token

        url = url or DEFAULT_HTTP
        self.url = (url if "://" in url else f"http://{url}").rstrip("/")
        self.address = check_url(self.url)
        self._given_token, self._patience_s = read_token(token_file), patience_s
        own = default_state_dir(*self.address) / TOKEN_FILE
        self.token = self._given_token or (read_token(own) if os.path.isfile(own) else "")
        self._tls = client_tls(ca_file) if self.url.startswith("https:") else None

    def get(self, *parts: str, **query: object) -> Any:
        asked = urlencode({key: value for key, value in query.items() if value is not None})
        return self._ask("GET", f"{self._path(parts)}?{asked}", None)

    def post(self, *parts: str, **body: object) -> Any:
        return self._ask("POST", self._path(parts), json.dumps(body))

    def patch(self, *parts: str, **body: object) -> Any:
        return self._ask("PATCH", self._path(parts), json.dumps(body))

    def delete(self, *parts: str, **body: object) -> Any:
        return self._ask("DELETE", self._path(parts), json.dumps(body))

    def download(self, file: IO[bytes], *parts: str, **query: object) -> None:
        asked = urlencode({key: value for key, value in query.items() if value is not None})
        self._ask("GET", f"{self._path(parts)}?{asked}", None, file)

    def page(self, route: str) -> tuple[int, str]:
        """The status and the text of a route outside the API."""
        prefix = self._path(()).removesuffix("api/v1")
        answer: tuple[int, str] = self._ask("GET", prefix + route, None, as_text=True)
        return answer

    def _path(self, parts: tuple[str, ...]) -> str:
        prefix = self.url.partition("://")[2].partition("/")[2]
        return "/" + "/".join(filter(None, [prefix, "api/v1", *(quote(part, safe="") for part in parts)]))

    def _ask(
        self, method: str, path: str, body: str | None, file: IO[bytes] | None = None, as_text: bool = False
    ) -> Any:
        # Unlike urllib, this follows no redirect and no proxy, so the token goes nowhere else.
        from http.client import HTTPConnection, HTTPException, HTTPSConnection

        connection = (
            HTTPSConnection(
                *self.address, timeout=_DOWNLOAD_S if file else self._patience_s, context=self._tls
            )
            if self._tls
            else HTTPConnection(*self.address, timeout=_DOWNLOAD_S if file else self._patience_s)
        )
        try:
            connection.request(
                method, path, body, {"Authorization": f"Bearer {self.token}"} if self.token else {}
            )
            response = connection.getresponse()
            if as_text:
                return response.status, response.read().decode(errors="replace")
            if file and response.status == 200:
                shutil.copyfileobj(response, file)
                return None
            answer = json.loads(response.read())
        except (OSError, HTTPException) as error:
            cause = getattr(error, "verify_message", None) or getattr(error, "strerror", None) or error
            raise NoMonitor(f"no monitor answers at {self.url}: {cause}") from None
        except ValueError:
            raise NoMonitor(f"what answers at {self.url} is not a monitor") from None
        finally:
            connection.close()
        if response.status == 401 and self._given_token:
            raise InputError("that is not the monitor's token")
        if response.status == 401:
            raise InputError(
                "the monitor wants its token: pass --token-file, or set STREAMMON_HTTP_TOKEN to it; "
                "one that it made for itself is the file `token` in its state directory"
            )
        if response.status != 200:
            raise InputError(str(answer.get("detail") if isinstance(answer, dict) else answer))
        return answer
