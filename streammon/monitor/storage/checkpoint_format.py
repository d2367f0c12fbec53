"""A checkpoint as bytes: a header with the format and a CRC-32, and then MessagePack."""

import struct
import zlib

import msgspec

from streammon.core.channels import Layout, make_layout
from streammon.detectors.settings import AnalysisSettings
from streammon.monitor.storage.checkpoint_format_1 import upgraded
from streammon.pipeline.saved_parts import Parts

FORMAT_VERSION = 3

_MAGIC = b"streammon checkpoint\n"
_HEADER = struct.Struct(f"<{len(_MAGIC)}sII")


class Checkpoint(msgspec.Struct, frozen=True, kw_only=True):
    stream: str
    rate: float
    channels: tuple[str, ...]
    kinds: tuple[str, ...]
    units: tuple[str, ...]
    run: str | None
    position: int  # the sender's index of the next row
    heard_at: float = 0.0  # Unix time
    device: str = ""
    stay: str = ""
    learnt_with: dict[str, object]
    parts: Parts

    @property
    def layout(self) -> Layout:
        return make_layout(self.rate, self.channels, self.kinds, self.units)

    @property
    def nbytes(self) -> int:
        return sum(len(part.data) for part in self.parts.values())


def learnt_with(settings: AnalysisSettings) -> dict[str, object]:
    """The settings that a baseline depends on. Limits and thresholds may change under it."""
    chosen = {
        "filter": settings.filter,
        "measures": {
            key: getattr(settings.measures, key) for key in ("ar_order", "delay", "theiler", "wavelet")
        },
        "baseline_s": settings.transition.baseline_s,
    }
    plain: dict[str, object] = msgspec.json.decode(msgspec.json.encode(chosen))
    return plain


def encode(checkpoint: Checkpoint) -> tuple[bytes, bytes]:
    """The header and the body."""
    body = msgspec.msgpack.encode(checkpoint)
    return _HEADER.pack(_MAGIC, FORMAT_VERSION, zlib.crc32(body)), body


def decode(content: bytes) -> Checkpoint:
    """Raises ValueError."""
    magic, version, checksum = _HEADER.unpack(content[: _HEADER.size].ljust(_HEADER.size))
    body = memoryview(content)[_HEADER.size :]
    if magic == _MAGIC and not 1 <= version <= FORMAT_VERSION:
        raise ValueError(f"it has format {version}, and this streammon reads up to {FORMAT_VERSION}")
    if magic != _MAGIC or checksum != zlib.crc32(body):
        raise ValueError("it is damaged")
    try:
        fields = msgspec.msgpack.decode(body)
        checkpoint = msgspec.convert(upgraded(fields) if version == 1 else fields, Checkpoint)
        for name in [name for name in checkpoint.parts if name.endswith("transition") and version < 3]:
            checkpoint.parts[name.replace("transition", "baselines")] = checkpoint.parts[name]  # it held both
        return checkpoint
    except (msgspec.MsgspecError, LookupError, TypeError, RecursionError) as error:
        raise ValueError(f"it is no checkpoint of format {version}: {error!r}") from None
