"""Open Ephys's ZMQ Interface, which publishes each channel's block as a message of its own."""

import asyncio
import logging
import uuid
from collections import deque
from collections.abc import Iterator
from typing import Annotated

import msgspec
import numpy as np
import zmq
import zmq.asyncio

from streammon.config.monitor_settings import Config
from streammon.core.addresses import parse_open_ephys
from streammon.core.arrays import Samples, as_samples
from streammon.core.channels import (
    MOST_CHANNELS,
    Layout,
    infer_kinds,
    make_layout,
    stream_name_from,
    unique_names,
)
from streammon.core.errors import InputError
from streammon.core.markers import RowMarker
from streammon.transport.frame import LARGEST_FRAME, MOST_MARKERS, Frame, RejectedFrame
from streammon.transport.network.connections import Connections
from streammon.transport.network.zeromq import open_socket
from streammon.transport.sources.source import Intake, Source
from streammon.transport.sources.zeromq import SubReceiver

_HEARTBEAT_S = 2.0
# A channel that is absent for this much signal was switched off. Until then, its messages were lost.
_SWITCHED_OFF_S = 5.0
_MOST_STREAMS = 64

logger = logging.getLogger(__name__)


def open_sources(config: Config, connections: Connections) -> Iterator[Source]:
    rigs = config.open_ephys.addresses
    return (OpenEphysReceiver(connections.zmq, each, one_of_many=len(rigs) > 1).run for each in rigs)


class _Content(msgspec.Struct):
    stream: str
    channel_num: Annotated[int, msgspec.Meta(ge=0)]
    num_samples: Annotated[int, msgspec.Meta(ge=0)]
    sample_num: Annotated[int, msgspec.Meta(ge=0, le=2**53)]
    sample_rate: float
    channel_name: str = ""


class _Header(msgspec.Struct):
    content: _Content


class _Event(msgspec.Struct):
    stream: str
    sample_num: Annotated[int, msgspec.Meta(ge=0, le=2**53)]


class _EventHeader(msgspec.Struct):
    content: _Event | None = None


_decode_header = msgspec.json.Decoder(_Header).decode


class _Assembly:
    """One stream's block. No message says how many channels there are, so the first two blocks teach it."""

    def __init__(self, stream: str) -> None:
        self._stream = stream
        self.markers: deque[RowMarker] = deque(maxlen=MOST_MARKERS)  # they go with the next frame
        self._names: dict[int, str] = {}
        self._absent_s: dict[int, float] = {}
        self._layout: Layout | None = None
        self._open: list[tuple[_Content, dict[int, Samples]]] = []

    def add(self, content: _Content, values: Samples) -> list[Frame]:
        frames, number = [], content.channel_num
        if self._open and not self._belongs(content):
            frames = self._close() if self._layout or len(self._open) == 2 else []
            self._open.append((content, {}))
        elif not self._open:
            self._open.append((content, {}))
        if self._names.get(number) != (name := content.channel_name or f"CH{number + 1}"):
            if number not in self._names and len(self._names) >= MOST_CHANNELS:
                raise RejectedFrame("layout", f"stream {self._stream} has over {MOST_CHANNELS} channels")
            self._names[number], self._layout = name, None
        if len(self._names) * values.nbytes > LARGEST_FRAME:
            raise RejectedFrame("too_large", f"a block of {self._stream} is over {LARGEST_FRAME} bytes")
        self._open[-1][1][number] = values
        if self._layout and len(self._open[-1][1]) == len(self._names):
            frames += self._close()
        return frames

    def _belongs(self, content: _Content) -> bool:
        first, channels = self._open[-1]
        same = (first.sample_num, first.num_samples) == (content.sample_num, content.num_samples)
        return same and content.channel_num not in channels

    def _close(self) -> list[Frame]:
        blocks, self._open = self._open, []
        return [self._frame(*block) for block in blocks]

    def _frame(self, content: _Content, channels: dict[int, Samples]) -> Frame:
        block_s = content.num_samples / max(content.sample_rate, 1e-9)
        self._absent_s = {k: self._absent_s.get(k, 0) + block_s for k in self._names if k not in channels}
        for number in [k for k, absent_s in self._absent_s.items() if absent_s > _SWITCHED_OFF_S + block_s]:
            del self._names[number]
            self._layout = None
        numbers = sorted(self._names)
        if self._layout is None or self._layout.rate != content.sample_rate:
            self._layout = _layout(content.sample_rate, [self._names[k] for k in numbers])
        lost = np.full(content.num_samples, np.nan, np.float32)
        samples = np.column_stack([channels.get(k, lost) for k in numbers])
        markers = tuple(self.markers.popleft() for _ in range(len(self.markers)))
        return Frame(
            self._stream, content.sample_num, self._layout, samples, kinds_are_guessed=True, markers=markers
        )


def _layout(rate: float, names: list[str]) -> Layout:
    """A headstage's channels are in microvolts, and the board's analogue inputs in volts."""
    is_input = [name.upper().startswith(("ADC", "AUX")) for name in names]
    by_name = infer_kinds(names, [""] * len(names))
    kinds = ["other" if own else kind for kind, own in zip(by_name, is_input, strict=True)]
    try:
        return make_layout(rate, unique_names(names), kinds, ["V" if own else "uV" for own in is_input])
    except InputError as error:
        raise RejectedFrame("layout", f"Open Ephys: {error}") from None


class Reassembler:
    def __init__(self, suffix: str = "") -> None:
        self._suffix = suffix
        self._assemblies: dict[str, _Assembly] = {}

    def add(self, parts: list[bytes]) -> list[Frame]:
        """The frames that this message completes. Raises `RejectedFrame`."""
        if (envelope := parts[0].rstrip(b"\0")) != b"DATA":
            if envelope == b"EVENT" and len(parts) == 3:
                self._note_event(*parts[1:])
            return []
        try:
            _, header, data = parts
            content = _decode_header(header.rstrip(b"\0")).content
        except (ValueError, msgspec.DecodeError, RecursionError) as error:
            cause = error if len(parts) == 3 else f"{len(parts)} parts, not 3"
            raise RejectedFrame("field", f"an Open Ephys message: {cause}") from None
        if len(data) != 4 * content.num_samples:
            raise RejectedFrame("data", f"Open Ephys: {len(data)} bytes for {content.num_samples} samples")
        if not data:
            return []
        if (name := self._name(content.stream)) not in self._assemblies:
            if len(self._assemblies) == _MOST_STREAMS:
                del self._assemblies[next(iter(self._assemblies))]
            self._assemblies[name] = _Assembly(name)
            if not content.channel_name:
                logger.warning(
                    "%s: the ZMQ Interface sends no channel names, so its ADC and AUX inputs pass for EEG; "
                    "update it to 0.3.3 or later, or give a montage's `kinds`",
                    name,
                )
        return self._assemblies[name].add(content, as_samples(np.frombuffer(data, "<f4")))

    def _note_event(self, header: bytes, data: bytes) -> None:
        """A TTL event's bytes are its line, from 0, and its state. Spikes come in the same envelope."""
        try:
            event = msgspec.json.decode(header.rstrip(b"\0"), type=_EventHeader).content
        except (msgspec.DecodeError, RecursionError, UnicodeDecodeError) as error:
            raise RejectedFrame("field", f"an Open Ephys event: {error}") from None
        if (
            event
            and len(data) > 1
            and data[1]
            and (assembly := self._assemblies.get(self._name(event.stream)))
        ):
            assembly.markers.append(RowMarker(event.sample_num, str(data[0] + 1)))

    def _name(self, stream: str) -> str:
        return stream_name_from(stream_name_from(stream)[:32] + self._suffix)


class OpenEphysReceiver:
    def __init__(self, context: zmq.asyncio.Context, address: str, one_of_many: bool) -> None:
        self._context, data = context, parse_open_ephys(address)
        self._heartbeat_address = f"tcp://{data._replace(port=data.port + 1)}"
        self._subscriber = SubReceiver(context, address, None)
        # Two rigs are likely to call their streams the same.
        self._reassembler = Reassembler(f"-{data.port}-{data.host}" if one_of_many else "")

    async def run(self, intake: Intake) -> None:
        def take(parts: list[bytes]) -> None:
            try:
                for frame in self._reassembler.add(parts):
                    intake.accept_frame(frame)
            except RejectedFrame as error:
                intake.reject(error)

        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._beat())
            await self._subscriber.run_on_parts(intake, take)

    async def _beat(self) -> None:
        """So that the plug-in lists the monitor as connected. An unanswered REQ socket cannot send again."""
        beat = msgspec.json.encode(
            {"application": "streammon", "uuid": str(uuid.uuid4()), "type": "heartbeat"}
        )
        while True:
            with open_socket(self._context, zmq.REQ, self._heartbeat_address, 1, None) as socket:
                await socket.send(beat)
                await asyncio.sleep(_HEARTBEAT_S)
