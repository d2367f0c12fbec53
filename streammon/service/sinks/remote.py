"""The configured sinks that are reached over HTTP."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

from streammon.alerts.log import AlertLog
from streammon.config.tables import Config
from streammon.service.outbox import Outbox


class RemoteSink(Protocol):
    async def run(self) -> None:
        """Work off its outbox until cancelled."""


def remote_sinks(config: Config, log: AlertLog, outbox: Callable[[str], Outbox]) -> list[RemoteSink]:
    if not (config.webhook.urls or config.alertmanager.urls):
        return []
    # aiohttp takes a while to load.
    from streammon.service.sinks.alertmanager import Alertmanager
    from streammon.service.sinks.webhook import Webhook

    hooks, managers = config.webhook, config.alertmanager
    return [
        *(Webhook(url, hooks, outbox(name)) for name, url in _named("webhook", hooks.urls)),
        *(
            Alertmanager(url, managers, outbox(name), log)
            for name, url in _named("alertmanager", managers.urls)
        ),
    ]


def _named(kind: str, urls: Sequence[str]) -> Iterator[tuple[str, str]]:
    """By place in the list, so that a mended URL gets what the wrong one is owed."""
    return ((kind if number == 1 else f"{kind}-{number}", url) for number, url in enumerate(urls, start=1))
