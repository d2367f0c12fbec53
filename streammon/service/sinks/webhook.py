"""Each event as a POST, signed as the Standard Webhooks specification has it."""

import base64
import binascii
import hashlib
import hmac
import time

import msgspec

from streammon.alerts.event import Event
from streammon.config.tables import WebhookSettings
from streammon.credentials import WEBHOOK_SECRET, client_tls, read_secret
from streammon.errors import InputError
from streammon.service.outbox import Outbox
from streammon.service.sinks.posting import post

_KEY_PREFIX = "whsec_"


class Webhook:
    def __init__(self, url: str, settings: WebhookSettings, outbox: Outbox) -> None:
        self._url, self._outbox = url, outbox
        self._tls = client_tls(settings.ca_file)
        self._key = _key(read_secret(settings.secret_file, WEBHOOK_SECRET))

    async def run(self) -> None:
        await self._outbox.persist(self._deliver)

    async def _deliver(self, event: Event) -> None:
        said = event.described()
        body = msgspec.json.encode(
            {
                "type": f"alert.{event.action}",
                "timestamp": said["at"],
                "data": event.alert,
                **{key: said[key] for key in ("by", "note", "silenced_until")},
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
        await post(self._url, self._tls, body, headers)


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
