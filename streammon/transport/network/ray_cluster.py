"""Joining a Ray cluster."""

import contextlib
import logging
import os
import socket
import sys
from collections.abc import Iterator
from typing import Any

from streammon.core.addresses import parse_ray
from streammon.core.errors import InputError
from streammon.core.extras import import_extra


@contextlib.contextmanager
def joined_to_ray(address: str) -> Iterator[Any]:
    """Gives the `ray` module."""
    head = parse_ray(address)
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    ray = import_extra("ray", "ray", "--ray")
    try:
        if head is not None:  # Ray itself would try for minutes
            socket.create_connection(head, timeout=5).close()
        ray.init(address, log_to_driver=False, logging_level=logging.ERROR)
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"cannot join a Ray cluster at {address}: {' '.join(str(error).split())}") from None
    try:
        with contextlib.redirect_stdout(sys.stderr):  # where Ray would print the news of its nodes
            yield ray
    finally:
        ray.shutdown()
