"""Each event as a POST, signed as the Standard Webhooks specification has it."""

import base64
import binascii
import hashlib
import hmac
import time
from collections.abc import Iterator

import msgspec

from streammon.alerts.event import Event
from streammon.config.monitor_settings import Config, WebhookSettings
from streammon.core.errors import InputError
from streammon.monitor.sinks.outbox import Outbox, outboxes_for
from streammon.monitor.sinks.posting import post
from streammon.monitor.sinks.sink import Sink
from streammon.monitor.storage.alert_log import AlertLog
from streammon.transport.network.connections import Connections
from streammon.transport.network.credentials import WEBHOOK_SECRET, client_tls, read_secret

_KEY_PREFIX = "whsec_"


def open_sinks(config: Config, _connections: Connections, log: AlertLog) -> Iterator[Sink]:
    for url, outbox in outboxes_for("webhook", config.webhook.urls, log):
        yield Webhook(url, config.webhook, outbox)


class Webhook(Sink):
    outbox: Outbox

    def __init__(self, url: str, settings: WebhookSettings, outbox: Outbox) -> None:
        self._url, self.outbox = url, outbox
        self._tls = client_tls(settings.ca_file)
        self._key = _key(read_secret(settings.secret_file, WEBHOOK_SECRET))

    async def run(self) -> None:
        await self.outbox.run(self._deliver)

    async def _deliver(self, event: Event) -> None:
        said = event.described()
        body = msgspec.json.encode(
            {
                "type": f"alert.{event.action}",
                "timestamp": said["at"],
                "data": event.alert,
                "by": said["by"],
                "note": said["note"],
                "silenced_until": said["silenced_until"],
            }
        )
        # The id is the same at each attempt, so that a receiver can drop repeats.
        name, now = (
            "msg_" + hashlib.sha256(b"%d %b" % (event.number, body)).hexdigest()[:24],
            int(time.time()),
        )
        signature = base64.b64encode(
            hmac.digest(self._key, f"{name}.{now}.".encode() + body, "sha256")
        ).decode()
        headers = {"webhook-id": name, "webhook-timestamp": str(now), "webhook-signature": f"v1,{signature}"}
        (await post(self._url, self._tls, body, headers)).check()


def _key(secret: str) -> bytes:
    if not secret:
        raise InputError(
            f"a webhook needs a secret: set webhook.secret_file or {WEBHOOK_SECRET} (see `streammon keys`)"
        )
    if not secret.startswith(_KEY_PREFIX):
        return secret.encode()
    try:
        return base64.b64decode(secret.removeprefix(_KEY_PREFIX) + "==")
    except (binascii.Error, ValueError):
        raise InputError(f"a webhook secret that starts with {_KEY_PREFIX} must go on in base64") from None
