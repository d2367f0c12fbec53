"""Where a monitor keeps its state unless it is told otherwise, and where the commands look for its token."""

import re
from pathlib import Path
from urllib.parse import quote

import platformdirs

TOKEN_FILE = "token"
# A monitor that is opened to the network, or closed again, keeps its folder.
_HOST_NAMES = {"127.0.0.1": "", "localhost": "", "0.0.0.0": "", "::1": "ipv6-", "::": "ipv6-"}


def default_state_dir(host: str, port: int) -> Path:
    """Of the monitor with this HTTP address."""
    prefix = _HOST_NAMES.get(host, re.sub(r"[^\w.]", "-", host) + "-")
    return platformdirs.user_state_path("streammon", appauthor=False) / f"{prefix}{port}"


def sign_in_link(url: str, token: str) -> str:
    for anywhere, here in (("//0.0.0.0:", "//127.0.0.1:"), ("//[::]:", "//[::1]:")):
        url = url.replace(anywhere, here)
    return f"{url}/?token={quote(token, safe='')}" if token else f"{url}/"
