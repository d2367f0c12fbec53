"""Addresses that Apprise sends to. Their URLs hold secrets, so no message and no log repeats one."""

import logging
import os
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import parse_qs, urlencode

from streammon.config.monitor_settings import NotifySettings
from streammon.core.errors import InputError
from streammon.core.extras import import_extra
from streammon.core.text_files import read_text
from streammon.monitor.sinks.outbox import Unavailable, Undelivered
from streammon.monitor.sinks.posting import Answer

NOTIFY_URLS = "STREAMMON_NOTIFY_URLS"
# Where Apprise's services keep the targets of one URL.
_TARGET_LISTS = ("targets", "topics", "channels", "devices", "groups")
# What they call a message's priority in a URL, and its highest value.
_PRIORITY_KEYS = ("priority", "level", "urgency", "urgent", "critical")
_URGENT_WORDS = ("max", "emergency", "critical", "urgent", "P1", "time_sensitive", "high")
# Pushover would ring for an hour, also once the alarm is acknowledged here.
_WITH_AN_URGENT_PRIORITY = {"Pushover": {"interval": "30", "expire": "60"}}

_exchanges: ContextVar[list[Answer | None] | None] = ContextVar("exchanges", default=None)


class Address:
    """One target of a URL. Apprise alone would say only whether all of them took a message."""

    def __init__(self, name: str, url: str, target: tuple[str, int] | None) -> None:
        usual = _service(name, url)
        urgent = _load_apprise().Apprise.instantiate(_made_urgent(url, usual)) or usual
        self.name, self.service, self._usual, self._urgent = name, str(usual.service_name), usual, urgent
        if target is not None:
            for service in {id(each): each for each in (usual, urgent)}.values():
                for key in (key for key in _TARGET_LISTS if isinstance(getattr(service, key, None), list)):
                    setattr(service, key, [getattr(service, key)[target[1]]] if key == target[0] else [])

    def send(self, title: str, body: str, priority: str) -> None:
        """Blocks. Raises `Undelivered`."""
        service = self._urgent if priority == "high" else self._usual
        importance = {"high": "failure", "medium": "warning"}.get(priority, "info")
        _exchanges.set(exchanges := list[Answer | None]())
        if _load_apprise().Apprise(service).notify(body, title, importance, body_format="text"):
            return
        if exchanges and exchanges[-1] is None:
            raise Unavailable(f"{self.service} cannot be reached")
        for answer in filter(None, reversed(exchanges)):
            answer.check(who=self.service)
        raise Undelivered(f"{self.service} cannot be reached, or refuses the message or the login")


class Addresses(NamedTuple):
    first: list[Address]
    escalation: list[Address]


def addresses_of(settings: NotifySettings) -> Addresses:
    more = _listed(settings.urls_file) if settings.urls_file else os.environ.get(NOTIFY_URLS, "").split()
    later = _listed(settings.escalate_urls_file) if settings.escalate_urls_file else []
    return Addresses(
        list(_numbered("notify", [*settings.urls, *more])),
        list(_numbered("escalation", [*settings.escalate_urls, *later])),
    )


@cache
def _load_apprise() -> Any:
    """It tells neither a status nor a Retry-After, so the answers that `requests` gets for it are noted."""
    apprise, requests = (import_extra(name, "notify", "[notify]") for name in ("apprise", "requests"))
    log, send = logging.getLogger("apprise"), requests.Session.send
    log.handlers, log.propagate = [logging.NullHandler()], False

    def send_and_note(*arguments: object, **options: object) -> Any:
        if (exchanges := _exchanges.get()) is None:
            return send(*arguments, **options)
        try:
            response = send(*arguments, **options)
        except requests.ConnectionError:
            exchanges.append(None)
            raise
        exchanges.append(
            Answer(response.status_code, "", None, response.headers.get("Retry-After", "").strip())
        )
        return response

    requests.Session.send = send_and_note
    return apprise


def _service(name: str, url: str) -> Any:
    services = _load_apprise().Apprise()
    if not services.add(url) or len(services) != 1:
        raise InputError(
            f"{name}: Apprise cannot use this URL; one looks like ntfys://ntfy.sh/TOPIC, "
            "pover://USER@TOKEN or mailtos://USER:PASSWORD@HOST"
        )
    return services[0]


def _made_urgent(url: str, service: Any) -> str:
    """Apprise takes a service's priority from the URL alone. One that is given there stands."""
    given, wanted = {key.lower() for key in parse_qs(url.partition("?")[2])}, dict[str, str]()
    for key in (key for key in _PRIORITY_KEYS if key in service.template_args):
        if key in given:
            return url
        described = service.template_args[key]
        values = described.get("values", ())
        choices = list(values.values() if isinstance(values, dict) else values)
        numbers = sorted((each for each in choices if isinstance(each, int)), reverse=True)
        best = [word for word in _URGENT_WORDS if word in choices] + numbers
        if best or described.get("type") == "bool":
            wanted[key] = str(best[0]) if best else "yes"
    if not wanted:
        return url
    more = _WITH_AN_URGENT_PRIORITY.get(str(service.service_name), {})
    wanted |= {key: value for key, value in more.items() if key not in given}
    return f"{url}{'&' if '?' in url else '?'}{urlencode(wanted)}"


def _listed(file: str) -> list[str]:
    lines = [line.strip() for line in read_text(Path(file).expanduser()).splitlines()]
    if not (urls := [line for line in lines if line and not line.startswith("#")]):
        raise InputError(f"{file} holds no URL")
    return urls


def _numbered(kind: str, urls: Sequence[str]) -> Iterator[Address]:
    """Named by their place, as other sinks are. A URL's further targets are NAME.2, NAME.3 and so on."""
    for number, url in enumerate(urls, start=1):
        service = _service(name := kind if number == 1 else f"{kind}-{number}", url)
        lists = {key: own for key in _TARGET_LISTS if isinstance(own := getattr(service, key, None), list)}
        targets = [(key, k) for key, own in lists.items() for k in range(len(own))]
        if len(targets) < 2:
            yield Address(name, url, None)
        else:
            yield from (Address(name + f".{k + 1}" * bool(k), url, each) for k, each in enumerate(targets))
