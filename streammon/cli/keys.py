import base64
import os
import secrets
from pathlib import Path
from typing import Annotated

import typer

from streammon.core.text import printable


def keys(
    folder: Annotated[Path, typer.Argument(help="Where they go. Files that exist are kept.")],
    client: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A key pair for this sender or subscriber; repeatable."),
    ] = None,
    user: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A token for this person; repeatable.")
    ] = None,
) -> None:
    """Make the monitor's CURVE keys and its clients', an API token and a webhook secret."""
    from streammon.core.channels import check_stream_name
    from streammon.transport.network.curve import new_key_files

    owners = [folder / "monitor", *(folder / "clients" / check_stream_name(name) for name in client or ())]
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    _write({folder / "token": f"{secrets.token_urlsafe(24)}\n".encode()})
    _write({folder / "webhook-secret": b"whsec_%b\n" % base64.b64encode(secrets.token_bytes(32))})
    for name in user or ():
        _write({folder / "users" / check_stream_name(name): f"{secrets.token_urlsafe(24)}\n".encode()})
    for owner in owners:
        _write({Path(f"{owner}{suffix}"): content for suffix, content in new_key_files(owner.name).items()})


def _write(files: dict[Path, bytes]) -> None:
    """All or none, since the halves of a pair must match."""
    if kept := [path for path in files if path.exists()]:
        print(*(printable(f"kept {path}") for path in kept), sep="\n")
        return
    for path, content in files.items():
        path.parent.mkdir(exist_ok=True)
        mode = 0o644 if path.suffix == ".key" else 0o600
        with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
            file.write(content)
        print(printable(f"made {path}"))
