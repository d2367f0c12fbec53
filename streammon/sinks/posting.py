"""Posting JSON to a URL, for the sinks that do."""

import asyncio
import os
import ssl
from collections.abc import Mapping

from streammon.sinks.outbox import Undelivered

_TIMEOUT_S = 10


async def post(url: str, tls: ssl.SSLContext, body: bytes, headers: Mapping[str, str]) -> None:
    """Only a 2xx answer counts. Errors never name the URL, whose path may be a secret."""
    import aiohttp  # it takes a while to load, and most monitors have no use for it

    headers = {"Content-Type": "application/json", "User-Agent": "streammon", **headers}
    try:
        async with (
            asyncio.timeout(_TIMEOUT_S),
            aiohttp.ClientSession() as session,
            session.post(url, data=body, headers=headers, ssl=tls, allow_redirects=False) as response,
        ):
            status = response.status
    except TimeoutError:
        raise Undelivered(f"no answer in {_TIMEOUT_S} s") from None
    except aiohttp.ClientSSLError:
        raise Undelivered("its certificate is not trusted, or TLS failed") from None
    except (aiohttp.ClientError, OSError) as error:
        number = getattr(error, "errno", None)
        raise Undelivered(os.strerror(number) if number and number > 0 else type(error).__name__) from None
    if not 200 <= status < 300:
        raise Undelivered(f"it answers {status}")
