"""Opening ZeroMQ sockets."""

from collections.abc import Callable

import zmq
import zmq.asyncio

from streammon.core.errors import InputError

# Past this ZeroMQ drops the connection unseen. It is four times the largest frame, so that one is counted.
_LARGEST_MESSAGE = 64 * 2**20

Protect = Callable[[zmq.asyncio.Socket], None] | None


def open_socket(
    context: zmq.asyncio.Context, kind: int, address: str, queue: int, protect: Protect
) -> zmq.asyncio.Socket:
    """Connect a SUB or REQ socket, or bind any other."""
    socket = context.socket(kind)
    if protect is not None:
        protect(socket)
    socket.linger = 0
    socket.maxmsgsize = _LARGEST_MESSAGE
    socket.hwm = queue
    socket.ipv6 = "[" in address
    try:
        if kind == zmq.SUB:
            socket.subscribe(b"")
        if kind in (zmq.SUB, zmq.REQ):
            socket.connect(address)
        else:
            socket.bind(address.replace("//localhost:", "//127.0.0.1:"))
    except zmq.ZMQError as error:
        socket.close()
        action = "subscribe to" if kind == zmq.SUB else "listen on"
        raise InputError(f"cannot {action} {address}: {zmq.strerror(error.errno or 0)}") from None
    return socket


def bound_address(socket: zmq.asyncio.Socket) -> str:
    return socket.getsockopt_string(zmq.LAST_ENDPOINT)
