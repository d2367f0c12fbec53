"""The sample frame, in MessagePack or JSON."""

import codecs
import hashlib
from functools import lru_cache
from typing import Annotated, Literal, NamedTuple

import msgspec
import numpy as np

from streammon.core.arrays import Samples, as_samples
from streammon.core.channels import LONGEST_NAME, Layout, check_stream_name, make_layout
from streammon.core.errors import InputError
from streammon.core.markers import RowMarker

SAMPLES_TOPIC = "streammon/samples"  # over MQTT
LARGEST_FRAME = 16 * 2**20
# Of data as rows, where each costs far more memory than its bytes.
MOST_ROWS, MOST_VALUES = 1_000_000, 3_000_000
MOST_MARKERS, MARKERS_AHEAD_S = 4096, 60
LATEST_TIME = 32_503_680_000  # the year 3000
DECODING_REASONS = ("too_large", "encoding", "nesting", "version", "field", "stream_name", "layout", "data")

_LISTS, _COMMAS = 4, 4096  # in a JSON frame, beside those of its data
_MSGPACK_MAP = frozenset([*range(0x80, 0x90), 0xDE, 0xDF])
_Rows = list[list[float | None]]
_Texts = Annotated[tuple[str, ...], msgspec.Meta(max_length=2**16)]
_MSGPACK_ARRAY = frozenset([*range(0x90, 0xA0), 0xDC, 0xDD])


class RejectedFrame(ValueError):
    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


class Frame(NamedTuple):
    stream: str
    position: int  # "index" on the wire
    layout: Layout
    samples: Samples
    run: str | None = None
    time: float | None = None
    device: str = ""  # where a source can tell one from another; never on the wire
    kinds_are_guessed: bool = False  # nobody has said them, so the samples may correct them
    names_are_placeholders: bool = False  # so even an electrode's name does not make a channel EEG
    markers: tuple[RowMarker, ...] = ()

    @property
    def end(self) -> int:
        return self.position + len(self.samples)


class _Header(msgspec.Struct, kw_only=True, omit_defaults=True):
    v: Literal[1]
    stream: str
    index: Annotated[int, msgspec.Meta(ge=0, le=2**53)]
    rate: float
    channels: _Texts
    run: str | None = None
    kind: str | _Texts | None = None
    unit: str | _Texts | None = None
    time: Annotated[float, msgspec.Meta(ge=0, le=LATEST_TIME)] | None = None
    markers: Annotated[tuple[RowMarker, ...], msgspec.Meta(max_length=MOST_MARKERS)] | None = None


class _JsonFrame(_Header, kw_only=True):
    data: _Rows


class _PackedFrame(_Header, kw_only=True):
    data: bytes | _Rows


class _Outline(msgspec.Struct):
    channels: _Texts = ()
    data: msgspec.Raw = msgspec.Raw()


_decode_json = msgspec.json.Decoder(_JsonFrame).decode
_decode_packed = msgspec.msgpack.Decoder(_PackedFrame).decode
_cached_layout = lru_cache(maxsize=256)(make_layout)


def encode_frame(frame: Frame) -> bytes:
    layout = frame.layout
    return msgspec.msgpack.encode(
        _PackedFrame(
            v=1,
            stream=frame.stream,
            index=frame.position,
            rate=layout.rate,
            channels=layout.names,
            run=frame.run,
            kind=None if frame.kinds_are_guessed else _once_if_shared(layout.kinds),
            unit=_once_if_shared(layout.units) or None,
            time=frame.time,
            markers=frame.markers or None,
            data=frame.samples.astype("<f4").tobytes(),
        )
    )


def decode_frame(payload: bytes) -> Frame:
    """Raises `RejectedFrame`, and nothing else, whatever the bytes."""
    wire = _parse(payload)
    try:
        check_stream_name(wire.stream)
    except InputError as error:
        raise RejectedFrame("stream_name", str(error)) from None
    try:
        layout = _cached_layout(wire.rate, wire.channels, wire.kind, wire.unit)
    except InputError as error:
        raise RejectedFrame("layout", f"stream {wire.stream}: {error}") from None
    samples = _samples(wire)
    latest = wire.index + len(samples) + MARKERS_AHEAD_S * layout.rate
    for marker in (each for each in wire.markers or () if each.index > latest):
        detail = f"the marker at {marker.index} lies over {MARKERS_AHEAD_S} s after the frame at {wire.index}"
        raise RejectedFrame("field", f"stream {wire.stream}: {detail}")
    return Frame(
        wire.stream,
        wire.index,
        layout,
        samples,
        _shortened(wire.run),
        wire.time,
        "",
        wire.kind is None,
        markers=wire.markers or (),
    )


def _shortened(run: str | None) -> str | None:
    """A run is any text, and is kept for long."""
    return hashlib.sha256(run.encode()).hexdigest() if run and len(run) > LONGEST_NAME else run


def _parse(payload: bytes) -> _JsonFrame | _PackedFrame:
    if len(payload) > LARGEST_FRAME:
        raise RejectedFrame("too_large", f"{len(payload)} bytes; the limit is {LARGEST_FRAME}")
    try:
        if payload and payload[0] in _MSGPACK_MAP:
            return _decode_packed(_of_a_modest_shape(payload))
        text = payload.removeprefix(codecs.BOM_UTF8).lstrip()
        if text.startswith(b"{"):
            _check_counts(text.count(b"[") - _LISTS, text.count(b",") - _COMMAS, text.count(b'"') // 2)
            return _decode_json(text)
    except msgspec.ValidationError as error:
        where = str(error).rpartition(" - at `$.")[2]
        reason = "version" if where == "v`" else "data" if where.startswith("data") else "field"
        raise RejectedFrame(reason, str(error)) from None
    except RecursionError:
        raise RejectedFrame("nesting", "a key that streammon ignores is nested too deeply to skip") from None
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        hint = "; JSON has no NaN, send null" if b"NaN" in payload else ""
        raise RejectedFrame("encoding", f"{error}{hint}") from None
    raise RejectedFrame("encoding", f"neither a JSON object nor a MessagePack map: {payload[:16]!r}")


def _check_counts(rows: int, values: int, texts: int = 0) -> None:
    """Before they are decoded."""
    if max(rows, texts) > MOST_ROWS or values > MOST_VALUES:
        raise RejectedFrame(
            "too_large",
            f"over {MOST_ROWS:,} rows or {MOST_VALUES:,} values; send less at a time, or as float32 bytes",
        )


def _of_a_modest_shape(payload: bytes) -> bytes:
    """MessagePack states a list's length first, so a long one is refused before it is built."""
    if len(payload) <= MOST_ROWS:
        return payload
    outline = msgspec.msgpack.decode(payload, type=_Outline)
    if len(data := memoryview(outline.data)) and data[0] in _MSGPACK_ARRAY:
        rows = int.from_bytes(data[1 : {0xDC: 3, 0xDD: 5}.get(data[0], 1)]) or data[0] & 0x0F
        _check_counts(rows, rows * len(outline.channels))
        row = Annotated[list[float | None], msgspec.Meta(max_length=len(outline.channels))]
        try:
            msgspec.msgpack.decode(data, type=list[row])
        except msgspec.ValidationError as error:
            raise RejectedFrame("data", f"a row of data does not fit the channels: {error}") from None
    return payload


def _samples(wire: _JsonFrame | _PackedFrame) -> Samples:
    data, width = wire.data, len(wire.channels)
    if not data:
        problem = "data is empty"
    elif isinstance(data, bytes):
        if len(data) % (4 * width) == 0:
            return as_samples(np.frombuffer(data, "<f4").reshape(-1, width))
        problem = f"{len(data)} bytes of data are not whole rows of {width} float32 values"
    else:
        ragged = next((k for k, row in enumerate(data) if len(row) != width), None)
        if ragged is None:
            return as_samples(data)
        problem = f"row {ragged} of data has {len(data[ragged])} values for {width} channels"
    raise RejectedFrame("data", f"stream {wire.stream}: {problem}")


def _once_if_shared(values: tuple[str, ...]) -> str | tuple[str, ...]:
    return values[0] if len(set(values)) == 1 else values
