"""Sending an array to a monitor."""

import atexit
import bisect
import operator
import time
import uuid
import weakref
from collections import deque
from collections.abc import Callable, Sequence
from typing import Self

import msgspec
from numpy.typing import ArrayLike

from streammon.core.arrays import Samples, as_rows, as_samples
from streammon.core.channels import check_stream_name, make_layout
from streammon.core.markers import RowMarker
from streammon.transport.client.connections import Access
from streammon.transport.client.links import open_link
from streammon.transport.frame import LATEST_TIME, MOST_MARKERS, Frame, encode_frame
from streammon.transport.network.credentials import File

_MOST_QUEUED_FRAMES = 1_000
_MOST_VALUES_IN_A_FRAME = 65_536

_open_senders: "weakref.WeakSet[Sender]" = weakref.WeakSet()


@atexit.register
def _close_forgotten_senders() -> None:
    """A script that ends without closing its sender would lose what is still queued."""
    for sender in list(_open_senders):
        sender.close()


class Sender:
    """Sends one stream to `tcp://HOST:PORT` (a monitor) or `mqtt://HOST:PORT` (its broker).

    `kind` and `unit` are one value for all channels, or one each. `start_time` is the Unix time of
    the first sample; without it, the monitor takes the time of arrival.

    While the other end is away, 1,000 frames are queued. `send`, `flush` and `close` wait as long
    as a connected monitor needs, and raise ConnectionError after `timeout` seconds without one,
    or when a broker has refused a frame.

    A monitor with CURVE needs `key_file`, this sender's secret key, and `monitor_key_file`. A broker may
    need a `username`, with the password in `password_file` or STREAMMON_MQTT_PASSWORD, and for
    `mqtts://` a `ca_file`.
    """

    _open = False

    def __init__(
        self,
        address: str,
        *,
        stream: str,
        rate: float,
        channels: Sequence[str],
        kind: str | Sequence[str] | None = None,
        unit: str | Sequence[str] | None = None,
        start_time: float | None = None,
        timeout: float = 30.0,
        key_file: File | None = None,
        monitor_key_file: File | None = None,
        username: str | None = None,
        password_file: File | None = None,
        ca_file: File | None = None,
    ) -> None:
        self._address = address
        self._stream = str(check_stream_name(stream))
        self._layout = make_layout(rate, [channels] if isinstance(channels, str) else channels, kind, unit)
        if start_time is not None and not 0 <= start_time <= LATEST_TIME:
            raise ValueError(f"start_time must be in seconds since 1970, not {start_time:g}")
        self._start_time = None if start_time is None else float(start_time)
        self._timeout, self._is_guessed = timeout, kind is None
        self._run = uuid.uuid4().hex[:12]
        self._position = 0
        self._markers: list[RowMarker] = []
        self._last_row: tuple[int, Samples] | None = None
        self._queued: deque[Callable[[], bool]] = deque()
        self._link = open_link(
            address, stream, Access(key_file, monitor_key_file, username, password_file, ca_file)
        )
        self._open = True
        _open_senders.add(self)

    def send(self, rows: ArrayLike) -> None:
        """Send any number of samples: a row for each, a column for each channel, NaN where missing."""
        if not self._open:
            raise ValueError("the sender is closed")
        samples = as_rows(as_samples(rows), len(self._layout.names))
        rate = self._layout.rate
        size = min(max(round(rate), 64), _MOST_VALUES_IN_A_FRAME // samples.shape[1])
        first, self._position = self._position, self._position + len(samples)
        for start in range(0, len(samples), size):
            self._send_frame(first + start, samples[start : start + size])

    def mark(self, label: str | int, index: int | None = None, rows: int = 0) -> None:
        """Put a marker at row `index`, by default the next that is sent. It leaves with the next frame."""
        if not self._open:
            raise ValueError("the sender is closed")
        given = {
            "index": self._position if index is None else operator.index(index),
            "rows": operator.index(rows),
        }
        try:
            marker = msgspec.convert(given | {"label": str(label)}, RowMarker)
        except msgspec.ValidationError as error:
            raise ValueError(f"this is no marker: {error}") from None
        bisect.insort(self._markers, marker, key=lambda each: each.index)

    def flush(self) -> None:
        """Wait until every frame and marker has left, but for markers of rows that are yet to be sent."""
        while self._last_row and self._markers and self._markers[0].index <= self._position:
            self._send_frame(*self._last_row)  # a frame needs a row, and a repeated one does no harm
        self._wait_until_queued(0)

    def _send_frame(self, index: int, samples: Samples) -> None:
        self._wait_until_queued(_MOST_QUEUED_FRAMES - 1)
        end = index + len(samples)
        due = min(bisect.bisect_right(self._markers, end, key=lambda each: each.index), MOST_MARKERS)
        markers, self._markers[:due] = tuple(self._markers[:due]), []
        taken = None if self._start_time is None else self._start_time + index / self._layout.rate
        frame = Frame(
            self._stream,
            index,
            self._layout,
            samples,
            self._run,
            taken,
            "",
            self._is_guessed,
            markers=markers,
        )
        self._queued.append(self._link.send(encode_frame(frame)))
        self._last_row = end - 1, samples[-1:]

    def close(self) -> None:
        if not self._open:
            return
        try:
            self.flush()
        finally:
            self._discard()

    def __del__(self) -> None:
        self.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        # Ctrl-C should not wait, nor should a second ConnectionError hide the first error.
        if error_type is None or (
            issubclass(error_type, Exception)
            and error_type is not ConnectionError
            and self._link.is_connected()
        ):
            self.close()
        else:
            self._discard()

    def _discard(self) -> None:
        self._queued.clear()
        if self._open:
            self._open = False
            self._link.close()

    def _wait_until_queued(self, most: int) -> None:
        deadline = time.monotonic() + self._timeout
        while True:
            while self._queued and self._queued[0]():
                self._queued.popleft()
            if self._link.denials:
                raise ConnectionError(self._link.denials.pop())
            if len(self._queued) <= most:
                return
            if self._link.is_connected():
                deadline = time.monotonic() + self._timeout
            elif time.monotonic() > deadline:
                cause = f"nothing answers at {self._address} after {self._timeout:g} s"
                if self._link.refusal:
                    cause = f"no connection to {self._address} ({self._link.refusal})"
                raise ConnectionError(f"{cause}; frames not delivered: {len(self._queued)}")
            time.sleep(0.002)
