"""Secrets and certificates. A secret comes from a file or the environment, and no message repeats it."""

import os
import ssl
from pathlib import Path

from streammon.core.errors import InputError
from streammon.core.text_files import read_text

HTTP_TOKEN = "STREAMMON_HTTP_TOKEN"
MQTT_PASSWORD = "STREAMMON_MQTT_PASSWORD"
WEBHOOK_SECRET = "STREAMMON_WEBHOOK_SECRET"
ALERTMANAGER_PASSWORD = "STREAMMON_ALERTMANAGER_PASSWORD"
_SHORTEST_TOKEN = 16

File = str | os.PathLike[str]


def read_secret(file: File | None, variable: str) -> str:
    """A file that is named wins over the variable. Empty if there is neither."""
    if not file:
        return os.environ.get(variable, "").strip()
    secret = read_text(Path(file).expanduser()).strip()
    if not secret or "\n" in secret:
        raise InputError(f"{file} must hold the secret alone, on one line")
    return secret


def read_token(file: File | None) -> str:
    token = read_secret(file, HTTP_TOKEN)
    if token and (len(token) < _SHORTEST_TOKEN or not all("!" <= char <= "~" for char in token)):
        raise InputError(
            f"the token in {file or HTTP_TOKEN} must be at least {_SHORTEST_TOKEN} ASCII characters "
            "without spaces; `streammon keys` makes one"
        )
    return token


def client_tls(ca_file: File | None) -> ssl.SSLContext:
    """Trusts the authorities in the file, or else the system's. The server's name is always checked."""
    try:
        return ssl.create_default_context(cafile=Path(ca_file).expanduser() if ca_file else None)
    except OSError as error:
        raise InputError(f"cannot use {ca_file} as certificates: {_cause(error)}") from None


def server_tls(certificate_file: str, key_file: str) -> ssl.SSLContext:
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    key = Path(key_file).expanduser() if key_file else None
    try:
        # Without a password here, OpenSSL would wait for one at the terminal.
        context.load_cert_chain(Path(certificate_file).expanduser(), key, password="")
    except OSError as error:
        files = " and ".join(filter(None, (certificate_file, key_file)))
        raise InputError(f"cannot use {files} for TLS: {_cause(error)}") from None
    return context


def mqtt_tls(url: str, ca_file: File | None) -> ssl.SSLContext | None:
    if url.startswith("mqtts://"):
        return client_tls(ca_file)
    if ca_file:
        raise InputError(f"a CA file is for TLS: write the address as mqtts://, not {url}")
    return None


def _cause(error: OSError) -> str:
    wrong_content = isinstance(error, ssl.SSLError)
    return "not PEM, encrypted, or not a matching pair" if wrong_content else str(error.strerror)
