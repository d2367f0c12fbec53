"""Posting JSON to a URL, for the sinks that do."""

import asyncio
import contextlib
import math
import os
import ssl
import time
import urllib.request
from collections.abc import Mapping
from email.utils import parsedate_to_datetime
from typing import NamedTuple

from streammon.core.addresses import check_url, is_loopback
from streammon.monitor.sinks.outbox import Refused, Unavailable, Undelivered

_TIMEOUT_S = 10
_LONGEST_PAUSE_S = 3600.0
# These may well be about the address, the password or the moment, and not about the event.
_WORTH_REPEATING = (401, 403, 404, 405, 407, 408, 421, 423, 425, 429)


class Answer(NamedTuple):
    status: int
    text: str  # its beginning
    date: float | None  # by the receiver's clock
    retry_after: str

    def check(self, quote: bool = False, who: str = "it") -> None:
        """Only 2xx counts. `quote` only a receiver whose words cannot repeat a secret."""
        if 200 <= self.status < 300:
            return
        cause = f"{who} answers {self.status}" + (f": {self.text}" if quote and self.text else "")
        if self.status == 410:
            raise Unavailable(f"{cause}, so nothing is sent until `streammon alerts resend`", math.inf)
        if self.status == 429 or self.retry_after:
            raise Unavailable(cause, min(self._pause_s(), _LONGEST_PAUSE_S))
        raise (Refused if 400 <= self.status < 500 and self.status not in _WORTH_REPEATING else Undelivered)(
            cause
        )

    def _pause_s(self) -> float:
        if self.retry_after.isascii() and self.retry_after.isdigit():
            return float(self.retry_after)
        return (_unix_time(self.retry_after) or 0.0) - (self.date or time.time())


async def post(url: str, tls: ssl.SSLContext, body: bytes, headers: Mapping[str, str]) -> Answer:
    """Errors never name the URL, whose path may be a secret."""
    import aiohttp  # it takes a while to load, and most monitors have no use for it

    headers = {"Content-Type": "application/json", "User-Agent": "streammon", **headers}
    try:
        async with (
            asyncio.timeout(_TIMEOUT_S),
            aiohttp.ClientSession() as session,
            session.post(
                url, data=body, headers=headers, ssl=tls, allow_redirects=False, proxy=proxy_for(url)
            ) as response,
        ):
            text = b"" if response.ok else await response.content.read(200)
    except TimeoutError:
        raise Undelivered(f"no answer in {_TIMEOUT_S} s") from None
    except aiohttp.ClientSSLError:
        raise Unavailable("its certificate is not trusted, or TLS failed") from None
    except (aiohttp.ClientError, OSError) as error:
        number = getattr(error, "errno", None)
        cause = os.strerror(number) if number and number > 0 else type(error).__name__
        raise (Unavailable if isinstance(error, aiohttp.ClientConnectorError) else Undelivered)(
            cause
        ) from None
    date, retry_after = (response.headers.get(name, "").strip() for name in ("Date", "Retry-After"))
    return Answer(
        response.status, " ".join(text.decode(errors="replace").split()), _unix_time(date), retry_after
    )


def proxy_for(url: str) -> str | None:
    """From HTTP_PROXY, HTTPS_PROXY and NO_PROXY. To a proxy, loopback would be another machine."""
    place, proxies = check_url(url), urllib.request.getproxies()
    if is_loopback(place.host) or urllib.request.proxy_bypass(str(place)):
        return None
    proxy = proxies.get(url.partition("://")[0])
    return proxy if not proxy or "://" in proxy else f"http://{proxy}"


def _unix_time(http_date: str) -> float | None:
    with contextlib.suppress(ValueError, OverflowError):
        return parsedate_to_datetime(http_date).timestamp()
    return None
