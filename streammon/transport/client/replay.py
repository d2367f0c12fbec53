"""Sending a recording to a monitor, as its amplifier would have."""

import time
from collections.abc import Callable

from streammon.core.markers import in_rows
from streammon.recordings.recording import Recording
from streammon.transport.client.connections import Access
from streammon.transport.client.sender import Sender

_FRAMES_PER_SECOND = 8
_TIMEOUT_S = 10.0


def replay(
    recording: Recording,
    address: str,
    access: Access,
    stream: str,
    speed: float,
    advance: Callable[[float], None],
) -> None:
    """`speed` is a multiple of real time; at 0 the receiver sets the pace."""
    layout = recording.layout
    frame_s = min(speed / _FRAMES_PER_SECOND, 1.0) if speed else 1.0
    dated = recording.start_time is not None and recording.start_time >= 0
    with Sender(
        address,
        stream=stream,
        rate=layout.rate,
        channels=layout.names,
        kind=layout.kinds,
        unit=layout.units,
        start_time=recording.start_time if dated else None,
        timeout=_TIMEOUT_S,
        **access._asdict(),
    ) as sender:
        for marker in in_rows(recording.readable_markers()[0], layout.rate):
            sender.mark(marker.label, marker.index, marker.rows)
        due = None
        for block in recording.blocks(max(1, round(frame_s * layout.rate))):
            block_s = len(block) / layout.rate
            if due is not None and speed:
                due += block_s / speed
                time.sleep(max(0.0, due - time.monotonic()))
            sender.send(block)
            if due is None:
                sender.flush()  # if nothing listens, say so now and not at the end
                due = time.monotonic()
            advance(block_s)
