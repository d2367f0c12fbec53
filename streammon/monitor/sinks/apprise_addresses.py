"""Addresses that Apprise sends to. Their URLs hold secrets, so no message and no log repeats one."""

import logging
import os
import re
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from streammon.config.monitor_settings import NotifySettings
from streammon.core.errors import InputError
from streammon.core.extras import import_extra
from streammon.core.text_files import read_text

NOTIFY_URLS = "STREAMMON_NOTIFY_URLS"


class _LastComplaint(logging.Handler):
    """Takes the place of Apprise's log, which may quote a URL."""

    said = threading.local()

    def emit(self, record: logging.LogRecord) -> None:
        self.said.text = record.getMessage()


class Address:
    def __init__(self, name: str, url: str) -> None:
        apprise, log = import_extra("apprise", "notify", "[notify]"), logging.getLogger("apprise")
        log.handlers, log.propagate = [_LastComplaint(logging.WARNING)], False
        self.name, self._apprise = name, apprise.Apprise()
        if not self._apprise.add(url) or len(self._apprise) != 1:
            raise InputError(
                f"{name}: Apprise cannot use this URL; one looks like ntfys://ntfy.sh/TOPIC, "
                "pover://USER@TOKEN or mailtos://USER:PASSWORD@HOST"
            )
        self.service = str(self._apprise[0].service_name)

    def send(self, title: str, body: str, priority: str) -> str:
        """Blocks. Return why it failed, if it did."""
        _LastComplaint.said.text = ""
        importance = {"high": "failure", "medium": "warning"}.get(priority, "info")
        if self._apprise[0].notify(body=body, title=title, notify_type=importance, body_format="text"):
            return ""
        if status := re.search(r"error=(\d{3})\b", _LastComplaint.said.text):
            return f"{self.service} answers {status[1]}"
        return f"{self.service} cannot be reached, or refuses the message or the login"


class Addresses(NamedTuple):
    first: list[Address]
    escalation: list[Address]


def addresses_of(settings: NotifySettings) -> Addresses:
    more = _listed(settings.urls_file) if settings.urls_file else os.environ.get(NOTIFY_URLS, "").split()
    later = _listed(settings.escalate_urls_file) if settings.escalate_urls_file else []
    return Addresses(
        _numbered("notify", [*settings.urls, *more]),
        _numbered("escalation", [*settings.escalate_urls, *later]),
    )


def _listed(file: str) -> list[str]:
    lines = [line.strip() for line in read_text(Path(file).expanduser()).splitlines()]
    if not (urls := [line for line in lines if line and not line.startswith("#")]):
        raise InputError(f"{file} holds no URL")
    return urls


def _numbered(kind: str, urls: Sequence[str]) -> list[Address]:
    """Named by their place, as other sinks are."""
    return [Address(kind if k == 1 else f"{kind}-{k}", url) for k, url in enumerate(urls, start=1)]
